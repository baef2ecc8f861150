package dev.ratelimit.internal.algorithm;

import java.util.List;

/**
 * What an algorithm has counted, in no store's format. Each uses the parts that it needs.
 *
 * @param tokens with {@code fraction} and {@code at}, as in {@link AlgorithmState}
 * @param until the end of a window on the calendar
 * @param log oldest first
 */
public record Usage(long tokens, long fraction, long at, long until, List<Entry> log) {

    /** The largest cost, and the deepest debt. */
    public static final long MAX_TOKENS = 1_000_000_000_000L;

    /** The tokens that were granted in one microsecond. */
    public record Entry(long at, long tokens) {}

    /** Returns this as it would be had it all happened earlier. The calendar stays. */
    public Usage earlierBy(long micros) {
        return new Usage(
                tokens,
                fraction,
                Math.max(0, at - micros),
                until,
                log.stream()
                        .filter(entry -> entry.at() >= micros)
                        .map(entry -> new Entry(entry.at() - micros, entry.tokens()))
                        .toList());
    }
}
