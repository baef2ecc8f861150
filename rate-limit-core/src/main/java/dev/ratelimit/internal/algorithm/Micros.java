package dev.ratelimit.internal.algorithm;

import java.time.Clock;
import java.time.Duration;
import java.time.Instant;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/** Stores count time in microseconds since 1970, below 2^53 so that Lua's doubles hold it exactly. */
public final class Micros {

    /** The end of something that has none. */
    public static final long FOREVER = (1L << 53) - 1;

    /** The longest block, override or refill: 100 years. */
    public static final long HORIZON = 36_500L * 86_400 * 1_000_000;

    /** The latest time that leaves room for a horizon. */
    public static final long LATEST = FOREVER - HORIZON - 1;

    private Micros() {}

    /** Without a clock, returns one that starts at the system's time and never steps. */
    public static LongSupplier clock(@Nullable Clock clock) {
        if (clock != null) {
            return () -> of(clock.instant());
        }
        long startNanos = System.nanoTime();
        long startMicros = of(Instant.now());
        return () -> startMicros + (System.nanoTime() - startNanos) / 1000;
    }

    public static long of(Instant time) {
        if (time.getEpochSecond() < 0 || time.getEpochSecond() >= LATEST / 1_000_000) {
            throw new IllegalStateException("The clock must be between the years 1970 and 2155, but reads " + time);
        }
        return time.getEpochSecond() * 1_000_000 + time.getNano() / 1000;
    }

    /** Returns a time on a calendar, which is whole seconds and may lie before 1970. */
    public static long ofEpoch(Instant time) {
        return time.getEpochSecond() * 1_000_000;
    }

    /** Rounds up. */
    public static long of(Duration duration) {
        return duration.getSeconds() * 1_000_000 + (duration.getNano() + 999) / 1000;
    }

    public static Instant toInstant(long micros) {
        return Instant.ofEpochSecond(micros / 1_000_000, micros % 1_000_000 * 1000);
    }

    public static Duration toDuration(long micros) {
        return Duration.ofSeconds(micros / 1_000_000, micros % 1_000_000 * 1000);
    }
}
