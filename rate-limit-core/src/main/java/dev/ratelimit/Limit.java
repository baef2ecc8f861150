package dev.ratelimit;

import java.math.BigDecimal;
import java.math.BigInteger;
import java.math.MathContext;
import java.time.Duration;
import java.time.temporal.ChronoUnit;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * How much may pass. Immutable, and equal to any limit that behaves the same. Rates are exact fractions over whole
 * microseconds, so they neither drift nor round to zero.
 *
 * <p>A changed limit applies to an existing bucket at once: its tokens are capped at the new capacity, and a bucket
 * that has filled up under the old limit counts as new.
 */
public final class Limit {

    /** How a limit is counted. */
    public enum Algorithm {
        /** Holds up to the capacity, starts full and refills continuously. Constant memory. */
        TOKEN_BUCKET,
        /** An exact log: never more than the capacity in any window. Memory grows with the requests in the window. */
        SLIDING_WINDOW
    }

    private static final long MAX_TOKENS = 1_000_000_000_000L;
    private static final long MAX_WINDOW_TOKENS = 100_000;
    private static final Duration MAX_PERIOD = Duration.ofDays(3660);
    private static final Duration MAX_FILL_TIME = Duration.ofDays(36_500);
    private static final Limit HARD_BLOCK =
            new Limit(Algorithm.TOKEN_BUCKET, 0, 0, Duration.ofDays(1), Duration.ofDays(1));

    private final Algorithm algorithm;
    private final long capacity;
    private final long refillTokens;
    private final Duration refillPeriod;
    private final Duration window;

    private Limit(Algorithm algorithm, long capacity, long refillTokens, Duration refillPeriod, Duration window) {
        this.algorithm = algorithm;
        this.capacity = capacity;
        this.refillTokens = refillTokens;
        this.refillPeriod = refillPeriod;
        this.window = window;
    }

    /**
     * Reads a token bucket as people write one: {@code 100/1m}, {@code 100/min}, {@code 100 per hour}, {@code 5 / 30
     * seconds}, {@code 1,000/day}, {@code 100/PT1M}.
     *
     * @throws IllegalArgumentException naming what is wrong with the text
     */
    public static Limit parse(String rate) {
        return parse(rate, Algorithm.TOKEN_BUCKET);
    }

    /** Reads a rate as {@link #parse(String)} does, for either algorithm. */
    public static Limit parse(String rate, Algorithm algorithm) {
        RateText text = RateText.parse(rate);
        return switch (algorithm) {
            case TOKEN_BUCKET -> tokenBucket(text.wholeAmount(), text.period());
            case SLIDING_WINDOW -> slidingWindow(text.wholeAmount(), text.period());
        };
    }

    /** Returns a token bucket that holds {@code tokens} and gains as many in each {@code period}. */
    public static Limit tokenBucket(long tokens, Duration period) {
        return tokenBucket(tokens, tokens, period);
    }

    /**
     * Returns a token bucket that holds {@code burst} and gains {@code refillTokens} in each {@code refillPeriod}. A
     * burst of 0 is the {@linkplain #hardBlock hard block}.
     *
     * @param burst at most 10<sup>12</sup>, and no more than refills in 100 years
     * @param refillPeriod whole microseconds, at most 10 years
     */
    public static Limit tokenBucket(long burst, long refillTokens, Duration refillPeriod) {
        return tokenBucket(burst, BigDecimal.valueOf(refillTokens), refillPeriod);
    }

    /**
     * Returns a token bucket that holds {@code burst} and gains tokens at a written rate, which may be fractional:
     * {@code 10/1m}, or a bare number such as {@code 0.166} for tokens a second.
     * A bare number is exact to eight decimals, and rounded if it has more.
     */
    public static Limit tokenBucket(long burst, String refill) {
        RateText text = RateText.parseRefill(refill);
        return tokenBucket(burst, text.amount(), text.period());
    }

    /**
     * Returns an exact sliding window. A request stops counting exactly one window after it passed, and rejections are
     * not recorded.
     *
     * @param tokens at most 100,000; larger limits belong in a token bucket
     */
    public static Limit slidingWindow(long tokens, Duration window) {
        checkPeriod(window);
        checkCapacity(tokens);
        if (tokens > MAX_WINDOW_TOKENS) {
            throw new IllegalArgumentException("A sliding window logs each request, so its limit is at most "
                    + MAX_WINDOW_TOKENS + ", not " + tokens + "; use a token bucket for larger limits");
        }
        return tokens == 0 ? HARD_BLOCK : new Limit(Algorithm.SLIDING_WINDOW, tokens, tokens, window, window);
    }

    /** Returns the limit that rejects everything, without asking the store. */
    public static Limit hardBlock() {
        return HARD_BLOCK;
    }

    private static Limit tokenBucket(long burst, BigDecimal refill, Duration period) {
        checkPeriod(period);
        checkCapacity(burst);
        if (refill.signum() < 0) {
            throw new IllegalArgumentException("The refill must not be negative, but is " + refill.toPlainString());
        }
        if (burst == 0) {
            return HARD_BLOCK;
        }
        if (refill.signum() == 0) {
            throw new IllegalArgumentException("A refill of 0 with a burst of " + burst
                    + " would never recover; give a refill above 0, or a burst of 0 to block");
        }
        int decimals = Math.max(0, refill.scale());
        BigInteger tokens = refill.movePointRight(decimals).toBigIntegerExact();
        BigInteger micros = micros(period).multiply(BigInteger.TEN.pow(decimals));
        BigInteger common = tokens.gcd(micros);
        tokens = tokens.divide(common);
        micros = micros.divide(common);
        if (tokens.compareTo(BigInteger.valueOf(MAX_TOKENS)) > 0 || micros.compareTo(micros(MAX_PERIOD)) > 0) {
            throw new IllegalArgumentException("A refill of " + refill.toPlainString() + " in "
                    + RateText.format(period) + " is too large or has too many digits to keep exactly;"
                    + " write it as whole tokens in a period, such as 10/1m");
        }
        BigInteger fillTime = BigInteger.valueOf(burst)
                .multiply(micros)
                .add(tokens.subtract(BigInteger.ONE))
                .divide(tokens);
        if (fillTime.compareTo(micros(MAX_FILL_TIME)) > 0) {
            throw new IllegalArgumentException("A burst of " + burst + " would take over 100 years to refill at "
                    + refill.toPlainString() + " in " + RateText.format(period));
        }
        return new Limit(Algorithm.TOKEN_BUCKET, burst, tokens.longValue(), duration(micros), duration(fillTime));
    }

    /**
     * Returns this limit with its capacity and rate multiplied. The capacity rounds down, but not below 1, and the time
     * to fill stays the same. A hard block stays one.
     */
    public Limit scaledBy(double factor) {
        if (!(factor > 0) || Double.isInfinite(factor)) {
            throw new IllegalArgumentException("The factor must be above 0, but is " + factor);
        }
        if (factor == 1 || isHardBlock()) {
            return this;
        }
        // Fifteen digits, so that a third of 300 is 100 although no double is a third.
        BigDecimal exact = BigDecimal.valueOf(factor).multiply(BigDecimal.valueOf(capacity), new MathContext(15));
        long scaled = Math.max(1, exact.min(BigDecimal.valueOf(Long.MAX_VALUE)).longValue());
        if (algorithm == Algorithm.SLIDING_WINDOW) {
            return slidingWindow(scaled, window);
        }
        if (scaled % capacity == 0) {
            BigDecimal refill = BigDecimal.valueOf(refillTokens).multiply(BigDecimal.valueOf(scaled / capacity));
            return tokenBucket(scaled, refill, refillPeriod);
        }
        return tokenBucket(scaled, window.compareTo(MAX_PERIOD) > 0 ? MAX_PERIOD : window);
    }

    /** Returns how this limit is counted. */
    public Algorithm algorithm() {
        return algorithm;
    }

    /** Returns the most that can pass at once. */
    public long capacity() {
        return capacity;
    }

    /** Returns the tokens gained in each {@link #refillPeriod}. A token bucket's rate is in lowest terms. */
    public long refillTokens() {
        return refillTokens;
    }

    /** Returns the time in which {@link #refillTokens} are gained: 600 ms for 1 token, in a bucket of 100 a minute. */
    public Duration refillPeriod() {
        return refillPeriod;
    }

    /** Returns the long-run rate, for display. */
    public double tokensPerSecond() {
        return refillTokens * 1e9 / refillPeriod.toNanos();
    }

    /** Returns a sliding window's length, or the time that an empty token bucket takes to fill. */
    public Duration window() {
        return window;
    }

    /** Tells whether this is the {@linkplain #hardBlock hard block}. */
    public boolean isHardBlock() {
        return capacity == 0;
    }

    @Override
    public boolean equals(@Nullable Object other) {
        return other == this
                || (other instanceof Limit that
                        && algorithm == that.algorithm
                        && capacity == that.capacity
                        && refillTokens == that.refillTokens
                        && refillPeriod.equals(that.refillPeriod));
    }

    @Override
    public int hashCode() {
        return Long.hashCode((capacity * 31 + refillTokens) * 31) + refillPeriod.hashCode();
    }

    /** Returns a description for people, such as {@code 100/1m}. */
    @Override
    public String toString() {
        if (isHardBlock()) {
            return "hard block";
        }
        String rate = capacity + "/" + RateText.format(window);
        if (algorithm == Algorithm.SLIDING_WINDOW) {
            return rate + " sliding window";
        }
        boolean exact = BigInteger.valueOf(capacity)
                .multiply(micros(refillPeriod))
                .equals(BigInteger.valueOf(refillTokens).multiply(micros(window)));
        return exact ? rate : "burst " + capacity + ", refill " + refillTokens + "/" + RateText.format(refillPeriod);
    }

    private static void checkCapacity(long capacity) {
        if (capacity < 0 || capacity > MAX_TOKENS) {
            throw new IllegalArgumentException("A limit must be from 0 to " + MAX_TOKENS + ", but is " + capacity);
        }
    }

    private static void checkPeriod(Duration period) {
        Objects.requireNonNull(period, "period");
        if (period.isNegative() || period.isZero() || period.compareTo(MAX_PERIOD) > 0) {
            throw new IllegalArgumentException("A period must be above 0 and at most 10 years, but is " + period);
        }
        if (period.toNanos() % 1000 != 0) {
            throw new IllegalArgumentException("A period must be whole microseconds, but is " + period);
        }
    }

    private static BigInteger micros(Duration duration) {
        return BigInteger.valueOf(duration.toNanos() / 1000);
    }

    private static Duration duration(BigInteger micros) {
        return Duration.of(micros.longValueExact(), ChronoUnit.MICROS);
    }
}
