package dev.ratelimit.replay.buffer;

import dev.ratelimit.replay.console.ReplayException;
import java.io.EOFException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.StandardOpenOption;
import java.util.function.Consumer;

/** A temporary file of sorted runs. Reading a run takes one small block of memory, however large its records are. */
final class RunFile implements AutoCloseable {

    /** Where a run starts in the file, and how many records it has. */
    record Run(long start, long records) {}

    private static final int BLOCK_BYTES = 1 << 14;
    private static final int OUTGOING_BYTES = 1 << 18;
    private static final int HEADER_BYTES = Long.BYTES + Integer.BYTES;

    private final FileChannel file;
    private final ByteBuffer outgoing = ByteBuffer.allocate(OUTGOING_BYTES);

    /** Holds a record that is larger than a block. All readers share it. */
    private ByteBuffer large = ByteBuffer.allocate(0);

    private long bytes;
    private long records;

    RunFile() {
        try {
            file = FileChannel.open(
                    Files.createTempFile("replay", ".tmp"),
                    StandardOpenOption.READ,
                    StandardOpenOption.WRITE,
                    StandardOpenOption.DELETE_ON_CLOSE);
        } catch (IOException e) {
            throw failed(e);
        }
    }

    /** Appends, as one run, what the source hands to its sink. */
    Run write(Consumer<Sorter.Sink> source) {
        long start = bytes;
        records = 0;
        source.accept(this::append);
        flush();
        return new Run(start, records);
    }

    Reader read(Run run) {
        return new Reader(run);
    }

    @Override
    public void close() {
        try {
            file.close();
        } catch (IOException e) {
            throw failed(e);
        }
    }

    private void append(long order, ByteBuffer packed) {
        records++;
        if (outgoing.remaining() < HEADER_BYTES + packed.remaining()) {
            flush();
        }
        outgoing.putLong(order).putInt(packed.remaining());
        if (outgoing.remaining() >= packed.remaining()) {
            outgoing.put(packed);
        } else {
            flush();
            writeAll(packed);
        }
    }

    private void flush() {
        writeAll(outgoing.flip());
        outgoing.clear();
    }

    private void writeAll(ByteBuffer source) {
        try {
            while (source.hasRemaining()) {
                bytes += file.write(source, bytes);
            }
        } catch (IOException e) {
            throw failed(e);
        }
    }

    private static ReplayException failed(IOException e) {
        return new ReplayException(
                "cannot use a temporary file in " + System.getProperty("java.io.tmpdir")
                        + " (java -Djava.io.tmpdir=DIR chooses another place)",
                e);
    }

    /** Reads one run. Of two readers, the lesser has the lower order, or else the run that was written first. */
    final class Reader implements Comparable<Reader> {
        private final long start;
        private final ByteBuffer block = ByteBuffer.allocate(BLOCK_BYTES).flip();
        private long position;
        private long left;
        private long order;

        private Reader(Run run) {
            start = run.start();
            position = run.start();
            left = run.records();
        }

        /** Moves to the next record, if there is one. */
        boolean advance() {
            if (left-- == 0) {
                return false;
            }
            load(HEADER_BYTES);
            order = block.getLong();
            return true;
        }

        long order() {
            return order;
        }

        /** Returns the record, which is valid until the next call on any reader. */
        ByteBuffer take() {
            int length = block.getInt();
            if (length > BLOCK_BYTES) {
                large = large.capacity() < length ? ByteBuffer.allocate(length + length / 4) : large.clear();
                return fill(large.limit(length).put(block), length);
            }
            load(length);
            ByteBuffer packed = block.slice(block.position(), length);
            block.position(block.position() + length);
            return packed;
        }

        private void load(int length) {
            if (block.remaining() < length) {
                fill(block.compact(), length);
            }
        }

        /** Reads until the buffer holds at least this much, and flips it. */
        private ByteBuffer fill(ByteBuffer buffer, int length) {
            try {
                while (buffer.position() < length) {
                    int read = file.read(buffer, position);
                    if (read < 0) {
                        throw new EOFException("it ends early");
                    }
                    position += read;
                }
                return buffer.flip();
            } catch (IOException e) {
                throw failed(e);
            }
        }

        @Override
        public int compareTo(Reader other) {
            return order != other.order ? Long.compare(order, other.order) : Long.compare(start, other.start);
        }
    }
}
