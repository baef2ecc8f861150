package dev.ratelimit.internal.store;

import dev.ratelimit.Limit;

/** What a sliding window's log says about one cost; the log itself stays in the store. */
public record WindowLevel(Limit limit, long tokens, long at, long nextTokenAt, long costFitsAt, long fullAt)
        implements Level {

    @Override
    public long readyAt(long cost) {
        return costFitsAt;
    }

    @Override
    public WindowLevel plus(long change) {
        return new WindowLevel(limit, tokens + change, at, nextTokenAt, costFitsAt, fullAt);
    }
}
