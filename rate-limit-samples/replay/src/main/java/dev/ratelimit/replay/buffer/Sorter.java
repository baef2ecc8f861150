package dev.ratelimit.replay.buffer;

import dev.ratelimit.replay.console.ReplayException;
import java.io.EOFException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.StandardOpenOption;
import java.util.ArrayList;
import java.util.List;
import java.util.PriorityQueue;
import org.jspecify.annotations.Nullable;

/**
 * Sorts any number of records in bounded memory: sorted runs go to one temporary file and are merged. Records with the
 * same order keep the order in which they were added.
 */
public final class Sorter implements AutoCloseable {

    /** Takes the records in order. The buffer is valid only during the call. */
    @FunctionalInterface
    public interface Sink {
        void accept(long order, ByteBuffer packed);
    }

    private static final int RUN_BYTES = 4 << 20;
    private static final int BLOCK_BYTES = 1 << 14;
    private static final int HEADER_BYTES = Long.BYTES + Integer.BYTES;

    private final int runBytes;
    private final Batch pending = new Batch();
    private final List<Run> runs = new ArrayList<>();
    private ByteBuffer outgoing = ByteBuffer.allocate(0);
    private @Nullable FileChannel file;

    public Sorter() {
        this(RUN_BYTES);
    }

    public Sorter(int runBytes) {
        this.runBytes = runBytes;
    }

    public void add(long order, byte[] packed) {
        pending.add(order, packed);
        if (pending.bytes() >= runBytes) {
            try {
                writeRun();
            } catch (IOException e) {
                throw failed(e);
            }
        }
    }

    /** Hands over every record, once. */
    public void drainTo(Sink sink) {
        if (runs.isEmpty()) {
            pending.drainTo(sink);
            return;
        }
        try {
            writeRun();
            merge(sink);
        } catch (IOException e) {
            throw failed(e);
        }
    }

    @Override
    public void close() {
        try {
            if (file != null) {
                file.close();
            }
        } catch (IOException e) {
            throw failed(e);
        }
    }

    private void writeRun() throws IOException {
        if (file == null) {
            file = FileChannel.open(
                    Files.createTempFile("replay", ".tmp"),
                    StandardOpenOption.READ,
                    StandardOpenOption.WRITE,
                    StandardOpenOption.DELETE_ON_CLOSE);
        }
        int length = pending.bytes() + pending.size() * HEADER_BYTES;
        if (outgoing.capacity() < length) {
            outgoing = ByteBuffer.allocate(length + length / 4);
        }
        outgoing.clear();
        runs.add(new Run(file, runs.size(), file.position(), pending.size()));
        pending.drainTo((order, packed) ->
                outgoing.putLong(order).putInt(packed.remaining()).put(packed));
        outgoing.flip();
        while (outgoing.hasRemaining()) {
            file.write(outgoing);
        }
    }

    private void merge(Sink sink) throws IOException {
        PriorityQueue<Run> heads = new PriorityQueue<>();
        for (Run run : runs) {
            if (run.advance()) {
                heads.add(run);
            }
        }
        for (Run run = heads.poll(); run != null; run = heads.poll()) {
            Run rival = heads.peek();
            boolean more;
            do {
                sink.accept(run.order, run.take());
                more = run.advance();
            } while (more && (rival == null || run.compareTo(rival) < 0));
            if (more) {
                heads.add(run);
            }
        }
    }

    private static ReplayException failed(IOException e) {
        return new ReplayException(
                "cannot use a temporary file in " + System.getProperty("java.io.tmpdir")
                        + " (java -Djava.io.tmpdir=DIR chooses another place)",
                e);
    }

    /** A sorted stretch of the file, read a block at a time. */
    private static final class Run implements Comparable<Run> {
        private final FileChannel file;
        private final int number;
        private ByteBuffer block = ByteBuffer.allocate(0);
        private long position;
        private int left;
        private long order;

        Run(FileChannel file, int number, long position, int records) {
            this.file = file;
            this.number = number;
            this.position = position;
            this.left = records;
        }

        boolean advance() throws IOException {
            if (left-- == 0) {
                return false;
            }
            load(HEADER_BYTES);
            order = block.getLong();
            return true;
        }

        ByteBuffer take() throws IOException {
            int length = block.getInt();
            load(length);
            ByteBuffer packed = block.slice(block.position(), length);
            block.position(block.position() + length);
            return packed;
        }

        private void load(int bytes) throws IOException {
            while (block.remaining() < bytes) {
                block = block.capacity() < bytes
                        ? ByteBuffer.allocate(Math.max(bytes, BLOCK_BYTES)).put(block)
                        : block.compact();
                int read = file.read(block, position);
                if (read < 0) {
                    throw new EOFException("it ends early");
                }
                position += read;
                block.flip();
            }
        }

        @Override
        public int compareTo(Run other) {
            return order != other.order ? Long.compare(order, other.order) : Integer.compare(number, other.number);
        }
    }
}
