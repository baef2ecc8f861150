package dev.ratelimit.internal.algorithm;

import dev.ratelimit.Limit;
import org.jspecify.annotations.Nullable;

/** A level whose times were worked out for one cost, from entries that stay in the store. */
public record FixedLevel(Limit limit, long tokens, long at, long nextTokenAt, long costFitsAt, long fullAt)
        implements Level {

    @Override
    public long readyAt(long cost) {
        return costFitsAt;
    }

    @Override
    public @Nullable Level carriedTo(long later) {
        return nextTokenAt != 0 && later >= nextTokenAt ? null : this;
    }

    @Override
    public boolean knowsEveryCost() {
        return false;
    }

    @Override
    public FixedLevel plus(long change) {
        return new FixedLevel(limit, tokens + change, at, nextTokenAt, costFitsAt, fullAt);
    }
}
