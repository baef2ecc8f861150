package dev.ratelimit.internal.redis.connection;

import java.time.Duration;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import java.util.function.LongPredicate;

/**
 * The time that a connection has spent waiting for Redis, as opposed to the time that has passed.
 *
 * <p>It ticks on the event loop, which reads what has arrived before each tick. A tick counts only if some call has been
 * unanswered since the tick before, and for at most two intervals however late it comes. So a paused or starved JVM
 * hardly moves it. It stands still while nothing is unanswered.
 */
public final class WaitClock {

    private static final long SHORTEST_TICK_NANOS = Duration.ofMillis(1).toNanos();
    private static final long LONGEST_TICK_NANOS = Duration.ofMillis(10).toNanos();

    private final ScheduledExecutorService eventLoop;
    private final long tickNanos;
    private final LongPredicate unansweredSince;
    private final Runnable onAdvance;
    private volatile long nanos;
    private long tickedNanos;
    private boolean ticking;

    /** The predicate tells whether a call that was sent at or before some {@link System#nanoTime} is unanswered. */
    WaitClock(ScheduledExecutorService eventLoop, Duration timeout, LongPredicate unansweredSince, Runnable onAdvance) {
        this.eventLoop = eventLoop;
        this.tickNanos = Math.max(SHORTEST_TICK_NANOS, Math.min(timeout.toNanos() / 10, LONGEST_TICK_NANOS));
        this.unansweredSince = unansweredSince;
        this.onAdvance = onAdvance;
    }

    long nanos() {
        return nanos;
    }

    /** Called on the event loop when a call has been sent. */
    void start(long sentNanos) {
        if (!ticking) {
            ticking = true;
            tickedNanos = sentNanos;
            scheduleTick();
        }
    }

    private void scheduleTick() {
        var unused = eventLoop.schedule(this::tick, tickNanos, TimeUnit.NANOSECONDS);
    }

    @SuppressWarnings("NonAtomicVolatileUpdate")
    private void tick() {
        long now = System.nanoTime();
        if (unansweredSince.test(tickedNanos)) {
            nanos += Math.min(now - tickedNanos, 2 * tickNanos);
            onAdvance.run();
        }
        tickedNanos = now;
        ticking = unansweredSince.test(System.nanoTime());
        if (ticking) {
            scheduleTick();
        }
    }
}
