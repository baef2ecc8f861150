package dev.ratelimit.model;

import dev.ratelimit.Limit;

/** A token bucket, as an exact fraction. */
record TokenBudget(Limit limit, Rational level, long at) implements RateBudget {

    static Budget full(Limit limit, long now) {
        return new TokenBudget(limit, Rational.of(limit.capacity()), now);
    }

    @Override
    public Budget carriedFrom(RateBudget old, long now) {
        Rational refill = Rational.of(limit.refillTokens(), period()).times(Math.max(0, now - old.at()));
        return capped(old.level().roundedDownTo(period()).plus(refill), Math.max(old.at(), now));
    }

    @Override
    public Budget minus(long tokens, long now) {
        return capped(level.plus(Rational.of(-tokens)), at);
    }

    @Override
    public Budget plus(long tokens, long now) {
        return minus(-tokens, now);
    }

    @Override
    public Budget refunded(long tokens, long stamp, long now) {
        return plus(tokens, now);
    }

    @Override
    public Budget restoredOver(Budget present, long ahead, long now) {
        return new TokenBudget(limit, level, at - ahead).under(limit, now);
    }

    private Budget capped(Rational newLevel, long time) {
        return newLevel.atLeast(limit.capacity()) ? full(limit, time) : new TokenBudget(limit, newLevel, time);
    }
}
