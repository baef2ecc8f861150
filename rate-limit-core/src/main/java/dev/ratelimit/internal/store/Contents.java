package dev.ratelimit.internal.store;

import dev.ratelimit.Limit;
import java.util.List;

/**
 * Everything that a bucket holds, in no store's format.
 *
 * @param limit the limit that the tokens or the log were counted under
 * @param tokens with {@code fraction} and {@code at}, as in {@link TokenLevel}; unused for a sliding window
 * @param log oldest first; empty for a token bucket
 */
public record Contents(Limit limit, long tokens, long fraction, long at, List<Entry> log, Controls controls) {

    /** The tokens that a sliding window granted in one microsecond. */
    public record Entry(long at, long tokens) {}
}
