package dev.ratelimit.internal.event;

import java.time.Duration;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.LongAdder;

/** Lets one log line through in each interval, and counts the rest. Thread-safe, and cheap when it says no. */
public final class LogThrottle {

    private final long intervalNanos;
    private final AtomicLong nextAt = new AtomicLong(System.nanoTime());
    private final LongAdder suppressed = new LongAdder();

    public LogThrottle(Duration interval) {
        this.intervalNanos = interval.toNanos();
    }

    /** Tells whether to log now. */
    public boolean tryAcquire() {
        long now = System.nanoTime();
        long due = nextAt.get();
        if (now - due >= 0 && nextAt.compareAndSet(due, now + intervalNanos)) {
            return true;
        }
        suppressed.increment();
        return false;
    }

    /** Returns an ending for the line that says how many were left out since the last, or nothing if none were. */
    public String suppressedNote() {
        long count = suppressed.sumThenReset();
        return count == 0 ? "" : " (and " + count + " more since the last such line)";
    }
}
