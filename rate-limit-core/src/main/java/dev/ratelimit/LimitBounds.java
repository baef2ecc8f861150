package dev.ratelimit;

import java.math.BigDecimal;
import java.math.MathContext;
import java.time.Duration;
import java.util.Objects;

/** The amounts and periods that a limit may have, and how an amount is scaled. */
final class LimitBounds {

    static final long MAX_TOKENS = 1_000_000_000_000L;
    static final Duration MAX_PERIOD = Duration.ofDays(3660);

    private LimitBounds() {}

    static void checkCapacity(long capacity) {
        if (capacity < 0 || capacity > MAX_TOKENS) {
            throw new IllegalArgumentException("A limit must be from 0 to " + MAX_TOKENS + ", but is " + capacity);
        }
    }

    static void checkPeriod(Duration period) {
        Objects.requireNonNull(period, "period");
        if (period.isNegative() || period.isZero() || period.compareTo(MAX_PERIOD) > 0) {
            throw new IllegalArgumentException("A period must be above 0 and at most 10 years, but is " + period);
        }
        if (period.toNanos() % 1000 != 0) {
            throw new IllegalArgumentException("A period must be whole microseconds, but is " + period);
        }
    }

    /** Rounds down, but not below 1. */
    static long scaled(long amount, double factor) {
        // Fifteen digits, so that a third of 300 is 100 although no double is a third.
        BigDecimal exact = BigDecimal.valueOf(factor).multiply(BigDecimal.valueOf(amount), new MathContext(15));
        return Math.max(1, exact.min(BigDecimal.valueOf(Long.MAX_VALUE)).longValue());
    }
}
