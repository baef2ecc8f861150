package dev.ratelimit;

import java.time.Duration;
import java.util.List;
import java.util.Objects;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * How long a key is blocked when its rate or quota rejects it: for the first duration the first time, the second the next,
 * and the last from then on. Immutable.
 *
 * <pre>{@code
 * limiter.bucket("login:" + address, Limit.parse("5/5m")).withBan(Ban.of(ofMinutes(15), ofHours(1), ofDays(1)));
 * }</pre>
 */
public final class Ban {

    private static final int MAX_DURATIONS = 16;
    private static final int MAX_REJECTIONS = 1_000_000;
    private static final Duration LONGEST = Duration.ofDays(3660);

    private final List<Duration> durations;
    private final int after;
    private final Duration memory;

    private Ban(List<Duration> durations, int after, Duration memory) {
        this.durations = durations;
        this.after = after;
        this.memory = memory;
    }

    /**
     * Returns a ban at the first rejection, whose count is remembered for a day.
     *
     * @param durations 1 to 16, each from a millisecond to 10 years
     */
    public static Ban of(Duration... durations) {
        if (durations.length == 0 || durations.length > MAX_DURATIONS) {
            throw new IllegalArgumentException(
                    "A ban has 1 to " + MAX_DURATIONS + " durations, not " + durations.length);
        }
        for (Duration duration : durations) {
            check("ban", duration, Duration.ofMillis(1));
        }
        return new Ban(List.of(durations), 1, Duration.ofDays(1));
    }

    /** Returns this ban at the nth rejection since the bucket was last full or banned, which spares clients that back off. */
    public Ban after(int rejections) {
        if (rejections < 1 || rejections > MAX_REJECTIONS) {
            throw new IllegalArgumentException(
                    "A ban comes after 1 to " + MAX_REJECTIONS + " rejections, not " + rejections);
        }
        return new Ban(durations, rejections, memory);
    }

    /** Returns this ban with the time after the last one ends at which the count of bans is forgotten; at most 10 years. */
    public Ban rememberedFor(Duration memory) {
        check("ban's memory", memory, Duration.ZERO);
        return new Ban(durations, after, memory);
    }

    /** Returns the durations, in order. */
    public List<Duration> durations() {
        return durations;
    }

    /** Returns the number of the rejection that bans. */
    public int rejections() {
        return after;
    }

    /** Returns how long the count of bans is remembered. */
    public Duration memory() {
        return memory;
    }

    @Override
    public boolean equals(@Nullable Object other) {
        return other == this
                || (other instanceof Ban that
                        && durations.equals(that.durations)
                        && after == that.after
                        && memory.equals(that.memory));
    }

    @Override
    public int hashCode() {
        return Objects.hash(durations, after, memory);
    }

    /** Returns a description for people, such as {@code 15m, then 1h}. */
    @Override
    public String toString() {
        return durations.stream().map(RateText::format).collect(Collectors.joining(", then "))
                + (after == 1 ? "" : " after " + after + " rejections");
    }

    private static void check(String name, Duration duration, Duration least) {
        if (Objects.requireNonNull(duration, name).compareTo(least) < 0 || duration.compareTo(LONGEST) > 0) {
            throw new IllegalArgumentException(
                    "A " + name + " must be from " + least.toMillis() + " ms to 10 years, but is " + duration);
        }
    }
}
