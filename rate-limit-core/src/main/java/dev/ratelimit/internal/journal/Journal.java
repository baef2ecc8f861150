package dev.ratelimit.internal.journal;

import java.io.Closeable;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.attribute.PosixFileAttributeView;
import java.util.Arrays;
import java.util.Objects;
import java.util.function.Consumer;
import java.util.zip.CRC32C;
import org.jspecify.annotations.Nullable;

/**
 * A header and frames, as docs/reference/formats.md describes them. Not thread-safe.
 *
 * <p>Frames are added at the end and synced, and only then does the header say that they count. So a crash leaves at worst
 * some bytes that nothing refers to, and anything wrong within the length that the header gives is real damage.
 *
 * <p>It uses no channel to write, since an interrupt of the thread that is writing would close one.
 */
public final class Journal implements Closeable {

    private static final byte[] MAGIC = "RLBUCKET".getBytes(StandardCharsets.US_ASCII);
    private static final int VERSION = 1;
    private static final int HEADER_SIZE = 32;

    /** A journal is rewritten once it has doubled, and grown by this much. */
    private static final long LEAST_GROWTH = 1 << 20;

    private final Path path;
    private final RandomAccessFile file;

    private long committed = HEADER_SIZE;
    private long written = HEADER_SIZE;
    private long lengthWhenRewritten = HEADER_SIZE;

    private Journal(Path path) throws IOException {
        this.path = path;
        this.file = new RandomAccessFile(path.toFile(), "rw");
    }

    /** Hands each frame to a reader, and changes nothing unless all were read. A missing or empty file is a new one. */
    public static Journal open(Path path, Consumer<FrameReader> reader) throws IOException {
        Journal journal = new Journal(path);
        try {
            if (journal.file.length() == 0) {
                journal.writeHeader();
                syncFolderOf(path);
            } else {
                journal.readHeader();
                journal.readFrames(reader);
            }
            return journal;
        } catch (IOException | RuntimeException | Error e) {
            journal.close();
            throw e;
        }
    }

    /** Begins the journal that is to take this one's place, beside it. */
    public Journal beginRewrite() throws IOException {
        Path other = path.resolveSibling(path.getFileName() + ".new");
        Files.deleteIfExists(other);
        Files.createFile(other);
        if (exists() && Files.getFileAttributeView(path, PosixFileAttributeView.class) != null) {
            Files.setPosixFilePermissions(other, Files.getPosixFilePermissions(path));
        }
        return new Journal(other);
    }

    /** Puts a rewritten journal in this one's place in one step, and closes both. {@link #reopen} opens what is there then. */
    public void replaceWith(Journal rewritten) throws IOException {
        rewritten.lengthWhenRewritten = rewritten.written;
        rewritten.sync();
        rewritten.writeHeader();
        // Windows moves no file that is open.
        rewritten.close();
        close();
        Files.move(rewritten.path, path, StandardCopyOption.ATOMIC_MOVE);
        syncFolderOf(path);
    }

    public Journal reopen() throws IOException {
        close();
        Journal journal = new Journal(path);
        try {
            journal.readHeader();
            return journal;
        } catch (IOException e) {
            journal.close();
            throw e;
        }
    }

    /** Adds a frame, which counts from the next {@link #commit} on. */
    public void add(FrameWriter frame) throws IOException {
        file.seek(written);
        written += frame.writeTo(file);
    }

    public void commit() throws IOException {
        if (written > committed) {
            sync();
            writeHeader();
        }
    }

    /** Forgets the frames that were added since the last commit. */
    public void rollBack() {
        written = committed;
    }

    /** Brings what has been added to the disk, without committing it. */
    public void sync() throws IOException {
        file.getFD().sync();
    }

    public boolean hasOutgrownItsContent() {
        return committed > 2 * lengthWhenRewritten + LEAST_GROWTH;
    }

    /** Writing to a file that somebody has deleted would go on succeeding. */
    public boolean exists() {
        return Files.exists(path);
    }

    public void discard() throws IOException {
        close();
        Files.deleteIfExists(path);
    }

    @Override
    public void close() throws IOException {
        file.close();
    }

    /** The header is within one sector, which a disk writes whole or not at all. */
    private void writeHeader() throws IOException {
        // Even if this fails the disk may have the new length, so the frames up to it must never be written over.
        committed = written;
        ByteBuffer header = ByteBuffer.allocate(HEADER_SIZE)
                .put(MAGIC)
                .putInt(VERSION)
                .putLong(committed)
                .putLong(lengthWhenRewritten);
        header.putInt(checksum(header.array(), header.position()));
        file.seek(0);
        file.write(header.array());
        sync();
    }

    private void readHeader() throws IOException {
        ByteBuffer header = ByteBuffer.allocate(HEADER_SIZE);
        file.readFully(header.array(), 0, (int) Math.min(HEADER_SIZE, file.length()));
        if (!Arrays.equals(header.array(), 0, MAGIC.length, MAGIC, 0, MAGIC.length)) {
            throw new IOException("it is damaged, or is no file of rate limits: it does not start as one does");
        }
        int version = header.position(MAGIC.length).getInt();
        if (version > VERSION) {
            throw new IOException(
                    "it is of version " + version + ", from a newer release; this one reads version " + VERSION);
        }
        committed = header.getLong();
        written = committed;
        lengthWhenRewritten = header.getLong();
        if (checksum(header.array(), header.position()) != header.getInt()) {
            throw new IOException("it is damaged: its header fails its checksum");
        }
        if (file.length() < committed) {
            throw new IOException("it is damaged: it has only " + file.length() + " of its " + committed + " bytes");
        }
    }

    private void readFrames(Consumer<FrameReader> reader) throws IOException {
        ByteBuffer head = ByteBuffer.allocate(FrameWriter.HEAD_SIZE);
        for (long at = HEADER_SIZE; at < committed; at = file.getFilePointer()) {
            file.readFully(head.array());
            int size = head.getInt(0);
            if (size < 0 || size > committed - file.getFilePointer()) {
                throw damagedAt(at, "has an impossible length", null);
            }
            byte[] frame = new byte[size];
            file.readFully(frame);
            if (checksum(frame, size) != head.getInt(Integer.BYTES)) {
                throw damagedAt(at, "fails its checksum", null);
            }
            try {
                reader.accept(new FrameReader(frame));
            } catch (RuntimeException e) {
                throw damagedAt(at, "holds something that is no bucket", e);
            }
        }
    }

    private static IOException damagedAt(long position, String fault, @Nullable Throwable cause) {
        return new IOException("it is damaged: the part at byte " + position + " " + fault, cause);
    }

    private static int checksum(byte[] bytes, int length) {
        CRC32C checksum = new CRC32C();
        checksum.update(bytes, 0, length);
        return (int) checksum.getValue();
    }

    /** Makes a new name outlast a power cut. */
    private static void syncFolderOf(Path path) {
        try (FileChannel folder = FileChannel.open(Objects.requireNonNull(path.getParent()))) {
            folder.force(true);
        } catch (IOException notOnThisSystem) {
            // Windows cannot open a folder, and needs no such step.
        }
    }
}
