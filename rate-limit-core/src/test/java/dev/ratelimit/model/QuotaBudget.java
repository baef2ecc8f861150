package dev.ratelimit.model;

import dev.ratelimit.Limit;

/** A quota: what was used from a first charge to the end of that charge's window, whatever the limit becomes. */
record QuotaBudget(Limit limit, long used, long since, long fullAt) implements Budget {

    static Budget full(Limit limit) {
        return new QuotaBudget(limit, 0, 0, 0);
    }

    @Override
    public long tokens() {
        return limit.capacity() - used;
    }

    @Override
    public Budget under(Limit other, long now) {
        return now < fullAt ? new QuotaBudget(other, used, since, fullAt) : full(other);
    }

    @Override
    public Budget minus(long tokens, long now) {
        if (used + tokens <= 0) {
            return full(limit);
        }
        return used == 0
                ? new QuotaBudget(limit, tokens, now, Calendars.windowEnd(limit, now))
                : new QuotaBudget(limit, used + tokens, since, fullAt);
    }

    @Override
    public Budget plus(long tokens, long now) {
        return minus(-tokens, now);
    }

    @Override
    public long stamp(long now) {
        return Math.max(since, now);
    }

    @Override
    public Budget refunded(long tokens, long stamp, long now) {
        return since <= stamp && stamp < fullAt ? plus(tokens, now) : this;
    }

    @Override
    public Budget restoredOver(Budget present, long ahead, long now) {
        return new QuotaBudget(limit, used, now, fullAt).under(limit, now);
    }
}
