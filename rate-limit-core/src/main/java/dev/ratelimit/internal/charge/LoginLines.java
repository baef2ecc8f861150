package dev.ratelimit.internal.charge;

import java.time.Duration;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicReferenceArray;
import java.util.concurrent.locks.LockSupport;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.Predicate;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Lets a request wait while the tokens that it needs are held by logins whose credentials are still being checked.
 * Rejecting it would refuse a good customer with many calls in progress, and admitting it would let a guesser exceed
 * the limit. Only the first in a key's line asks the store, which is also how it hears of other instances' logins.
 * Thread-safe.
 */
public final class LoginLines {

    private static final long FIRST_PAUSE = TimeUnit.MICROSECONDS.toNanos(500);
    private static final long LONGEST_PAUSE = TimeUnit.MILLISECONDS.toNanos(10);

    /** Each waiter keeps one of the server's threads, so past this many on the instance they wait only briefly. */
    private static final int MANY_WAITERS = 64;

    private static final long BRIEF_WAIT = TimeUnit.SECONDS.toNanos(1);

    /** After a wait in vain, such as for a login that a client keeps open on purpose, nobody waits on that key. */
    private static final long COOL_DOWN = TimeUnit.SECONDS.toNanos(10);

    private static final int COOL_DOWN_SLOTS = 1024;

    private static final class Line {
        final ReentrantLock front = new ReentrantLock(true);

        /** Changed only inside the map's atomic steps. */
        int length;

        volatile long movedAt = System.nanoTime();
    }

    private record CoolDown(String key, long until) {}

    private final long maxWait;
    private final ConcurrentHashMap<String, Line> lines = new ConcurrentHashMap<>();
    private final AtomicInteger waiters = new AtomicInteger();
    private final AtomicReferenceArray<@Nullable CoolDown> coolDowns = new AtomicReferenceArray<>(COOL_DOWN_SLOTS);

    public LoginLines(Duration maxWait) {
        this.maxWait = maxWait.toNanos();
    }

    /** Asks until the answer is no reason to wait, or the time is up, and returns the last answer. */
    <T> T decide(String key, Supplier<T> ask, Predicate<T> worthWaiting) {
        // Whoever finds a line joins it. Asking first would take each returned token before the line saw it.
        if (!lines.containsKey(key)) {
            T answer = ask.get();
            if (!worthWaiting.test(answer) || isCoolingDown(key)) {
                return answer;
            }
        } else if (isCoolingDown(key)) {
            return ask.get();
        }
        long patience = waiters.incrementAndGet() > MANY_WAITERS ? Math.min(maxWait, BRIEF_WAIT) : maxWait;
        Line line = join(key);
        try {
            T answer = waitIn(line, System.nanoTime() + patience, ask, worthWaiting);
            if (worthWaiting.test(answer) && System.nanoTime() - line.movedAt >= patience) {
                coolDowns.set(slot(key), new CoolDown(key, System.nanoTime() + COOL_DOWN));
            }
            return answer;
        } finally {
            lines.computeIfPresent(key, (same, left) -> --left.length == 0 ? null : left);
            waiters.decrementAndGet();
        }
    }

    private Line join(String key) {
        return lines.compute(key, (same, known) -> {
            Line line = known == null ? new Line() : known;
            line.length++;
            return line;
        });
    }

    private static <T> T waitIn(Line line, long deadline, Supplier<T> ask, Predicate<T> worthWaiting) {
        if (!reachesFront(line, deadline)) {
            return ask.get();
        }
        try {
            for (long pause = FIRST_PAUSE; ; pause = Math.min(2 * pause, LONGEST_PAUSE)) {
                T answer = ask.get();
                if (!worthWaiting.test(answer)) {
                    line.movedAt = System.nanoTime();
                    return answer;
                }
                if (System.nanoTime() - deadline >= 0 || Thread.currentThread().isInterrupted()) {
                    return answer;
                }
                LockSupport.parkNanos(pause);
            }
        } finally {
            line.front.unlock();
        }
    }

    private static boolean reachesFront(Line line, long deadline) {
        try {
            return line.front.tryLock(deadline - System.nanoTime(), TimeUnit.NANOSECONDS);
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
            return false;
        }
    }

    private boolean isCoolingDown(String key) {
        CoolDown last = coolDowns.get(slot(key));
        return last != null && last.key().equals(key) && System.nanoTime() - last.until() < 0;
    }

    private static int slot(String key) {
        return Math.floorMod(key.hashCode(), COOL_DOWN_SLOTS);
    }
}
