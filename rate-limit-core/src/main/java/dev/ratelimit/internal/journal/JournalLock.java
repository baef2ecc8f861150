package dev.ratelimit.internal.journal;

import java.io.Closeable;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.channels.OverlappingFileLockException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;

/**
 * Keeps a journal to one user. The lock is on a file beside it, since the journal itself is replaced when it is rewritten. The
 * system lifts it when the process ends, however that comes about.
 */
public final class JournalLock implements Closeable {

    /** Closing any handle on a file lifts all of a process's locks on it, so a second user here must never open it. */
    private static final Set<Path> HELD_HERE = ConcurrentHashMap.newKeySet();

    private final Path journal;
    private final RandomAccessFile file;

    private JournalLock(Path journal, RandomAccessFile file) {
        this.journal = journal;
        this.file = file;
    }

    /** Makes the journal's folder if need be. */
    public static JournalLock take(Path given) throws IOException {
        Path journal = realPathOf(given.toAbsolutePath());
        if (!HELD_HERE.add(journal)) {
            throw new IOException(
                    "it is in use by another limiter in this process; close that one, or give each a file of its own");
        }
        try {
            return new JournalLock(journal, locked(journal.resolveSibling(journal.getFileName() + ".lock")));
        } catch (IOException | RuntimeException e) {
            HELD_HERE.remove(journal);
            throw e;
        }
    }

    /** Returns where the journal really is, past any links. */
    public Path journal() {
        return journal;
    }

    @Override
    public void close() throws IOException {
        try {
            file.close();
        } finally {
            HELD_HERE.remove(journal);
        }
    }

    private static Path realPathOf(Path path) throws IOException {
        if (Files.exists(path)) {
            if (!Files.isRegularFile(path)) {
                throw new IOException("it is a folder or a device; name a file");
            }
            return path.toRealPath();
        }
        Path folder = Objects.requireNonNull(path.getParent());
        return (Files.isDirectory(folder) ? folder : Files.createDirectories(folder))
                .toRealPath()
                .resolve(path.getFileName());
    }

    private static RandomAccessFile locked(Path path) throws IOException {
        RandomAccessFile file = new RandomAccessFile(path.toFile(), "rw");
        try {
            if (file.getChannel().tryLock() == null) {
                throw new IOException("it is in use by another process; stop that one, or give each a file of its own");
            }
            return file;
        } catch (IOException | OverlappingFileLockException e) {
            file.close();
            throw e instanceof IOException known
                    ? known
                    : new IOException("it is in use by another application in this process", e);
        }
    }
}
