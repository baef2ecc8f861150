package dev.ratelimit;

import java.math.BigDecimal;
import java.time.Duration;
import java.time.Instant;
import java.time.ZoneId;
import java.time.temporal.ChronoUnit;
import java.util.Objects;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.OptionalLong;
import org.jspecify.annotations.Nullable;

/**
 * How much may pass. Immutable, and equal to any limit that behaves the same. Rates are exact fractions over whole
 * microseconds, so they neither drift nor round to zero.
 *
 * <p>A changed limit applies to an existing bucket at once: its tokens are capped at the new capacity, and a bucket
 * that has filled up under the old limit counts as new.
 */
public final class Limit {

    /** What a limit bounds. */
    public enum Kind {
        /** Tokens in a period that has no fixed start, counted by an {@link Algorithm}. */
        RATE,
        /** Tokens in each window of the calendar. */
        QUOTA,
        /** Requests in progress at once. */
        CONCURRENCY
    }

    /** How a rate is counted. */
    public enum Algorithm {
        /** Holds up to the capacity, starts full and refills continuously. Constant memory. */
        TOKEN_BUCKET,
        /** An exact log: never more than the capacity in any window. Memory grows with the requests in the window. */
        SLIDING_WINDOW
    }

    private static final long MAX_WINDOW_TOKENS = 100_000;
    private static final long MAX_START_SECOND = Duration.ofDays(365_000).toSeconds();

    private static final Limit HARD_BLOCK =
            new Limit(Algorithm.TOKEN_BUCKET, 0, 0, Duration.ofDays(1), Duration.ofDays(1));

    private final Kind kind;
    private final @Nullable QuotaCalendar calendar;
    private final boolean zoneGiven;
    private final @Nullable Overage overage;

    private final Algorithm algorithm;
    private final long capacity;
    private final long refillTokens;
    private final Duration refillPeriod;
    private final Duration window;

    private Limit(Algorithm algorithm, long capacity, long refillTokens, Duration refillPeriod, Duration window) {
        this.kind = Kind.RATE;
        this.calendar = null;
        this.zoneGiven = false;
        this.overage = null;
        this.algorithm = algorithm;
        this.capacity = capacity;
        this.refillTokens = refillTokens;
        this.refillPeriod = refillPeriod;
        this.window = window;
    }

    private Limit(
            Kind kind, long capacity, @Nullable QuotaCalendar calendar, boolean zoneGiven, @Nullable Overage overage) {
        LimitBounds.checkCapacity(capacity);
        this.kind = kind;
        this.calendar = calendar;
        this.zoneGiven = zoneGiven;
        this.overage = overage;
        this.algorithm = Algorithm.TOKEN_BUCKET;
        this.capacity = capacity;
        this.refillTokens = capacity;
        this.refillPeriod = calendar == null ? Duration.ofSeconds(1) : calendar.nominalLength();
        this.window = refillPeriod;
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
        LimitBounds.checkPeriod(window);
        LimitBounds.checkCapacity(tokens);
        if (tokens > MAX_WINDOW_TOKENS) {
            throw new IllegalArgumentException("A sliding window logs each request, so its limit is at most "
                    + MAX_WINDOW_TOKENS + ", not " + tokens + "; use a token bucket for larger limits");
        }
        return tokens == 0 ? HARD_BLOCK : new Limit(Algorithm.SLIDING_WINDOW, tokens, tokens, window, window);
    }

    /**
     * Reads a quota, counted in fixed windows on the calendar in UTC: {@code 1000/month}, {@code 50/day}, {@code 100/15m}.
     * The period is a day, a week from Monday, a month, a year, whole days counted from 1970, or whole seconds that divide
     * a day. A changed quota keeps what was used until the window ends.
     *
     * @throws IllegalArgumentException naming what is wrong with the text
     */
    public static Limit quota(String quota) {
        RateText text = RateText.parse(quota);
        return new Limit(Kind.QUOTA, text.wholeAmount(), QuotaCalendar.of(text), false, null);
    }

    /**
     * Returns a limit on the requests in progress at once, over all instances. Each takes one permit, whatever its cost,
     * until {@link Decision#release}.
     */
    public static Limit concurrency(long permits) {
        return new Limit(Kind.CONCURRENCY, permits, null, false, null);
    }

    /**
     * Returns this quota with its windows on a zone's clock.
     *
     * @throws IllegalArgumentException if this is not a quota
     */
    public Limit in(ZoneId zone) {
        return new Limit(kind, capacity, calendar("a zone").in(zone.normalized()), true, overage);
    }

    /**
     * Returns this quota with its windows counted from a time, to the second, such as a customer's billing date. A month
     * from the 31st ends on the last day of a shorter one, and returns to the 31st.
     *
     * @throws IllegalArgumentException if this is not a quota
     */
    public Limit startingAt(Instant start) {
        QuotaCalendar old = calendar("a start");
        if (Math.abs(start.getEpochSecond()) > MAX_START_SECOND) {
            throw new IllegalArgumentException("A quota cannot start as far away as " + start);
        }
        return new Limit(kind, capacity, old.startingAt(start.truncatedTo(ChronoUnit.SECONDS)), zoneGiven, overage);
    }

    /**
     * Returns this quota with so many more tokens passing in each window, once the quota and any credits are spent.
     *
     * @param tokens at most 10<sup>12</sup>, or {@link Long#MAX_VALUE} for any number
     * @throws IllegalArgumentException if this is not a quota
     */
    public Limit withOverage(long tokens) {
        return with(Overage.ofTokens(tokens));
    }

    /** Does as {@link #withOverage} for up to 1,000 percent of the capacity, rounded down, even of an override's. */
    public Limit withOveragePercent(int percent) {
        return with(Overage.ofPercent(percent));
    }

    private Limit with(Overage other) {
        return new Limit(kind, capacity, calendar("an overage"), zoneGiven, other);
    }

    /** Returns the limit that rejects everything, without asking the store. */
    public static Limit hardBlock() {
        return HARD_BLOCK;
    }

    private static Limit tokenBucket(long burst, BigDecimal refill, Duration period) {
        LimitBounds.checkPeriod(period);
        LimitBounds.checkCapacity(burst);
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
        Refill exact = Refill.of(burst, refill, period);
        return new Limit(Algorithm.TOKEN_BUCKET, burst, exact.tokens(), exact.period(), exact.fillTime());
    }

    /**
     * Returns this limit with its capacity, rate and overage multiplied. The capacity rounds down, but not below 1, and
     * the time to fill stays the same. A hard block stays one.
     */
    public Limit scaledBy(double factor) {
        if (!(factor > 0) || Double.isInfinite(factor)) {
            throw new IllegalArgumentException("The factor must be above 0, but is " + factor);
        }
        if (factor == 1 || isHardBlock()) {
            return this;
        }
        Limit scaled = capacity == 0 ? this : withCapacity(LimitBounds.scaled(capacity, factor));
        return overage == null ? scaled : scaled.with(overage.scaledBy(factor));
    }

    /** Returns this limit with another capacity. A rate takes as long to fill, and a quota keeps its calendar and overage. */
    public Limit withCapacity(long newCapacity) {
        if (newCapacity == capacity) {
            return this;
        }
        return kind == Kind.RATE
                ? rateHolding(newCapacity)
                : new Limit(kind, newCapacity, calendar, zoneGiven, overage);
    }

    private Limit rateHolding(long scaled) {
        if (algorithm == Algorithm.SLIDING_WINDOW) {
            return slidingWindow(scaled, window);
        }
        if (scaled > 0 && capacity > 0 && scaled % capacity == 0) {
            BigDecimal refill = BigDecimal.valueOf(refillTokens).multiply(BigDecimal.valueOf(scaled / capacity));
            return tokenBucket(scaled, refill, refillPeriod);
        }
        return tokenBucket(scaled, window.compareTo(LimitBounds.MAX_PERIOD) > 0 ? LimitBounds.MAX_PERIOD : window);
    }

    /** Returns what this limit bounds. */
    public Kind kind() {
        return kind;
    }

    /** Returns the zone that a quota was given with {@link #in}. Without one it counts in UTC, or in its rule's zone. */
    public Optional<ZoneId> zone() {
        return Optional.ofNullable(zoneGiven ? calendar : null).map(QuotaCalendar::zone);
    }

    /** Returns the tokens that may pass beyond a quota. Without an answer none do, or as many as its rule allows. */
    public OptionalLong overage() {
        return overage == null ? OptionalLong.empty() : OptionalLong.of(overage.beyond(capacity));
    }

    /** Returns the overage as a percentage of the capacity, if it was given as one above 0. */
    public OptionalInt overagePercent() {
        return overage == null || overage.percent() == 0 ? OptionalInt.empty() : OptionalInt.of(overage.percent());
    }

    /** Returns a quota's period in one spelling, such as {@code month}, {@code day}, {@code 30d} or {@code 15m}. */
    public Optional<String> quotaPeriod() {
        return Optional.ofNullable(calendar).map(QuotaCalendar::periodName);
    }

    /**
     * Returns the start of the quota's window that holds a time.
     *
     * @throws IllegalArgumentException if this is not a quota
     */
    public Instant windowStart(Instant time) {
        return calendar("windows on the calendar").windowAt(time).start();
    }

    /**
     * Returns the end of the quota's window that holds a time, which is the start of the next.
     *
     * @throws IllegalArgumentException if this is not a quota
     */
    public Instant windowEnd(Instant time) {
        return calendar("windows on the calendar").windowAt(time).end();
    }

    /** Returns how a rate is counted. For another {@link #kind} it says nothing. */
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

    /**
     * Returns a sliding window's length, or the time that an empty token bucket takes to fill. For a quota it is the period,
     * with 30 days for a month and 365 for a year, and for concurrency one second.
     */
    public Duration window() {
        return window;
    }

    /** Tells whether this rejects everything: the {@linkplain #hardBlock hard block}, or any limit of 0 with no overage. */
    public boolean isHardBlock() {
        return capacity == 0 && overage().orElse(0) == 0;
    }

    @Override
    public boolean equals(@Nullable Object other) {
        return other == this
                || (other instanceof Limit that
                        && kind == that.kind
                        && Objects.equals(calendar, that.calendar)
                        && Objects.equals(overage, that.overage)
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
        return switch (kind) {
            case RATE -> describeRate();
            case QUOTA -> "quota " + capacity + "/" + calendar + (overage == null ? "" : " with overage " + overage);
            case CONCURRENCY -> capacity + " at once";
        };
    }

    private QuotaCalendar calendar(String wanted) {
        if (calendar == null) {
            throw new IllegalArgumentException(
                    "Only a quota has " + wanted + ", and " + this + " is none; see Limit.quota");
        }
        return calendar;
    }

    private String describeRate() {
        if (isHardBlock()) {
            return "hard block";
        }
        return algorithm == Algorithm.SLIDING_WINDOW
                ? capacity + "/" + RateText.format(window) + " sliding window"
                : new Refill(refillTokens, refillPeriod, window).describe(capacity);
    }
}
