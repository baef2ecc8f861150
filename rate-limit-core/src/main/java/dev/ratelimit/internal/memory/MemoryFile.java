package dev.ratelimit.internal.memory;

import dev.ratelimit.StoreException;
import dev.ratelimit.internal.event.LogThrottle;
import dev.ratelimit.internal.journal.FrameReader;
import dev.ratelimit.internal.journal.FrameWriter;
import dev.ratelimit.internal.journal.Journal;
import dev.ratelimit.internal.journal.JournalLock;
import dev.ratelimit.internal.store.Background;
import java.io.IOException;
import java.lang.System.Logger;
import java.nio.file.FileSystemException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Keeps the segments' buckets in a {@link Journal}.
 *
 * <p>A request only notes that its bucket has changed. In the background those buckets are added to the journal, where a later
 * entry for a key takes the place of an earlier one. A segment is locked while its buckets are copied, and never while the disk
 * is waited for.
 *
 * <p>Once the journal has doubled, a second one is written beside it, a segment at a time, and then replaces it. Saves go on
 * meanwhile, to both, so that a long rewrite does not widen what a crash loses. A rewrite also repairs a journal that has missed
 * a save, as on a full disk, so changes that could not be saved need not be remembered.
 */
final class MemoryFile {

    private static final Logger LOG = System.getLogger("dev.ratelimit.RateLimiter");
    private static final int FRAME_SIZE = 1 << 16;

    /** A bucket that has been evicted or emptied stays in memory until it is saved. */
    private static final Duration LONGEST_PAUSE = Duration.ofSeconds(30);

    private final Segment[] segments;
    private final JournalLock ownership;
    private final long pauseNanos;
    private final LogThrottle failures = new LogThrottle(Duration.ofMinutes(1));

    /** Guards all below. It is fair, so that a rewrite lets a save in after each segment. */
    private final ReentrantLock writing = new ReentrantLock(true);

    private final FrameWriter frame = new FrameWriter();
    private Journal journal;
    private @Nullable Journal rewritten;
    private boolean hasMissedChanges;
    private boolean closed;
    private volatile @Nullable StoreException failure;

    private MemoryFile(Segment[] segments, JournalLock ownership, Journal journal, Duration saveInterval) {
        this.segments = segments;
        this.ownership = ownership;
        this.journal = journal;
        // Half of the interval is left for the save itself.
        this.pauseNanos = Math.min(saveInterval.toNanos() / 2, LONGEST_PAUSE.toNanos());
    }

    /** Reads the file, and saves to it from then on. */
    static MemoryFile open(Path path, Duration saveInterval, Segment[] segments, Consumer<FrameReader> reader) {
        try {
            JournalLock ownership = JournalLock.take(path);
            try {
                MemoryFile file =
                        new MemoryFile(segments, ownership, Journal.open(ownership.journal(), reader), saveInterval);
                for (Segment segment : segments) {
                    segment.trackChanges();
                }
                file.saveLater(System.nanoTime());
                return file;
            } catch (IOException | RuntimeException | Error e) {
                ownership.close();
                throw e;
            }
        } catch (IOException e) {
            throw new StoreException(
                    "The file " + path.toAbsolutePath() + " cannot be opened, and is left as it is: " + causeOf(e), e);
        }
    }

    /** Returns why the file lacks changes, or cannot be kept small, if that is so. */
    Optional<StoreException> failure() {
        return Optional.ofNullable(failure);
    }

    /** Returns once a key's bucket is on disk, or throws. */
    void saveNow(Segment segment, String key) {
        writing.lock();
        try {
            if (closed) {
                throw new StoreException("The limiter has been closed, so nothing more is saved", null);
            }
            // Its changes may have gone with a save that failed.
            boolean whole = hasMissedChanges;
            IOException problem = save(List.of(segment), out -> {
                if (whole) {
                    segment.saveWhole(key, out);
                }
            });
            if (problem != null) {
                throw notSaved(problem);
            }
        } finally {
            writing.unlock();
        }
    }

    void close() {
        writing.lock();
        try {
            if (closed) {
                return;
            }
            saveAll();
            abandonRewrite();
            if (hasMissedChanges && beginRewrite()) {
                rewrite(Objects.requireNonNull(rewritten));
            }
            closed = true;
            if (hasMissedChanges) {
                LOG.log(
                        Logger.Level.ERROR,
                        "The latest changes to the rate limits are lost, since " + ownership.journal()
                                + " could not be written");
            }
            try (ownership) {
                journal.close();
            }
        } catch (IOException e) {
            failed(e);
        } finally {
            writing.unlock();
        }
    }

    private void saveLater(long lastSaveNanos) {
        Background.after(Duration.ofNanos(lastSaveNanos + pauseNanos - System.nanoTime()))
                .execute(this::saveInBackground);
    }

    private void saveInBackground() {
        long start = System.nanoTime();
        writing.lock();
        try {
            if (!closed) {
                saveAll();
                if (rewritten == null && (hasMissedChanges || journal.hasOutgrownItsContent()) && beginRewrite()) {
                    Journal target = Objects.requireNonNull(rewritten);
                    Background.TASKS.execute(() -> rewrite(target));
                }
            }
        } finally {
            if (!closed) {
                saveLater(start);
            }
            writing.unlock();
        }
    }

    private void saveAll() {
        var unused = save(Arrays.asList(segments), out -> {});
    }

    /** Adds the changes of some segments, and whatever else is to go with each. Returns what kept them from the disk. */
    private @Nullable IOException save(List<Segment> some, Consumer<FrameWriter> more) {
        IOException problem = journal.exists() ? null : new IOException("it has been deleted");
        boolean hadMissedChanges = hasMissedChanges;
        // Until the end, in case an error such as a full heap stops this half way.
        hasMissedChanges = true;
        frame.clear();
        for (int i = 0; i < some.size(); i++) {
            Segment segment = some.get(i);
            synchronized (segment) {
                segment.saveChanges(frame);
                more.accept(frame);
            }
            if (frame.size() >= FRAME_SIZE || (i == some.size() - 1 && frame.size() > 0)) {
                addToRewrite();
                problem = problem != null ? problem : attempt(() -> journal.add(frame));
                frame.clear();
            }
        }
        problem = problem != null ? problem : attempt(journal::commit);
        if (problem == null) {
            hasMissedChanges = hadMissedChanges;
        } else {
            journal.rollBack();
            failed(problem);
        }
        return problem;
    }

    private boolean beginRewrite() {
        IOException problem = attempt(() -> rewritten = journal.beginRewrite());
        if (problem != null) {
            failed(problem);
        }
        return problem == null;
    }

    private void rewrite(Journal target) {
        try {
            for (Segment segment : segments) {
                whileRewriting(target, () -> {
                    frame.clear();
                    synchronized (segment) {
                        segment.saveAll(frame);
                    }
                    addToRewrite();
                });
            }
            // Most of it reaches the disk here, while saves can go on.
            IOException unsynced = attempt(target::sync);
            whileRewriting(target, () -> finishRewrite(target, unsynced));
        } finally {
            whileRewriting(target, this::abandonRewrite);
        }
    }

    /** Runs a step, unless the rewrite has ended meanwhile. */
    private void whileRewriting(Journal target, Runnable step) {
        writing.lock();
        try {
            if (target.equals(rewritten)) {
                step.run();
            }
        } finally {
            writing.unlock();
        }
    }

    private void addToRewrite() {
        Journal target = rewritten;
        IOException problem = target == null || frame.size() == 0 ? null : attempt(() -> target.add(frame));
        if (problem != null) {
            abandonRewrite();
            failed(problem);
        }
    }

    private void finishRewrite(Journal target, @Nullable IOException unsynced) {
        IOException problem = unsynced != null ? unsynced : attempt(() -> journal.replaceWith(target));
        IOException unopened = journal.exists() ? attempt(() -> journal = journal.reopen()) : null;
        if (problem != null || unopened != null) {
            failed(Objects.requireNonNullElse(problem, unopened));
            return;
        }
        rewritten = null;
        hasMissedChanges = false;
        if (failure != null) {
            failure = null;
            LOG.log(
                    Logger.Level.INFO,
                    "The rate limits are saved to " + ownership.journal() + " again, with nothing missing");
        }
    }

    private void abandonRewrite() {
        Journal target = rewritten;
        rewritten = null;
        if (target != null) {
            // What cannot be deleted now is deleted before the next rewrite.
            var unused = attempt(target::discard);
        }
    }

    private void failed(IOException problem) {
        StoreException reported = notSaved(problem);
        failure = reported;
        if (failures.tryAcquire()) {
            LOG.log(
                    Logger.Level.ERROR,
                    reported.getMessage() + ". Limiting goes on, and saving is tried again"
                            + failures.suppressedNote());
        }
    }

    private StoreException notSaved(IOException problem) {
        return new StoreException(
                "The rate limits cannot be saved to " + ownership.journal() + ": " + causeOf(problem), problem);
    }

    /** The exceptions of {@code Files} say in their message only which file it was. */
    private static String causeOf(IOException problem) {
        return problem instanceof FileSystemException ? problem.toString() : String.valueOf(problem.getMessage());
    }

    private interface DiskWork {
        void run() throws IOException;
    }

    private static @Nullable IOException attempt(DiskWork work) {
        try {
            work.run();
            return null;
        } catch (IOException e) {
            return e;
        }
    }
}
