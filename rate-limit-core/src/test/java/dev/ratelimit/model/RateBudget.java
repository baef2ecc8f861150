package dev.ratelimit.model;

import dev.ratelimit.Limit;

/** What the kinds of rate have in common: a key can change from one to another, and an override replaces all of it. */
interface RateBudget extends Budget {

    Rational level();

    /** Returns the time of the latest change. */
    long at();

    /** Returns what another rate's budget comes to under this one's limit. */
    Budget carriedFrom(RateBudget old, long now);

    @Override
    default long tokens() {
        return level().floor();
    }

    @Override
    default long fullAt() {
        long capacity = limit().capacity();
        if (level().atLeast(capacity)) {
            return 0;
        }
        long full = Budget.firstTime(
                at(), at() + CENTURY, time -> under(limit(), time).tokens() >= capacity);
        return full < 0 ? at() + CENTURY : full;
    }

    @Override
    default Budget under(Limit other, long now) {
        return ((RateBudget) Budget.full(other, now)).carriedFrom(this, now);
    }

    @Override
    default long stamp(long now) {
        return Math.max(at(), now);
    }

    @Override
    default Limit overriding(Limit callers) {
        return limit();
    }

    default long period() {
        return limit().refillPeriod().toNanos() / 1000;
    }
}
