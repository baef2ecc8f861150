package dev.ratelimit.model;

import dev.ratelimit.Limit;
import java.util.ArrayList;
import java.util.List;
import java.util.function.LongPredicate;

/**
 * The model's tokens under one limit: a fraction, or a plain list of grants. It shares no arithmetic with the stores,
 * and finds every wait by searching time.
 */
record Budget(Limit limit, Rational level, long at, List<Grant> grants) {

    static final long CENTURY = 36_500L * 86_400_000_000L;

    record Grant(long at, long tokens) {}

    static Budget full(Limit limit, long now) {
        return new Budget(limit, Rational.of(limit.capacity()), now, List.of());
    }

    private static Budget ofGrants(Limit limit, long now, List<Grant> grants) {
        List<Grant> live = grants.stream()
                .filter(grant -> grant.tokens > 0 && now < grant.at + period(limit))
                .toList();
        long used = live.stream().mapToLong(Grant::tokens).sum();
        long newest = live.stream().mapToLong(Grant::at).max().orElse(now);
        return new Budget(limit, Rational.of(limit.capacity() - used), newest, live);
    }

    /** Returns the first time in a range at which something that stays true becomes true, or -1. */
    static long firstTime(long from, long to, LongPredicate holds) {
        if (from > to || !holds.test(to)) {
            return -1;
        }
        while (from < to && !holds.test(from)) {
            long middle = from + (to - from) / 2;
            if (holds.test(middle)) {
                to = middle;
            } else {
                from = middle + 1;
            }
        }
        return from;
    }

    long tokens() {
        return level.floor();
    }

    /** Returns when this, left alone, is full; 0 if it is already. */
    long fullAt() {
        if (level.atLeast(limit.capacity())) {
            return 0;
        }
        long full = firstTime(at, at + CENTURY, time -> under(limit, time).level.atLeast(limit.capacity()));
        return full < 0 ? at + CENTURY : full;
    }

    /** Returns this as seen at another time, under a limit that may have changed. */
    Budget under(Limit other, long now) {
        if (isWindow(other)) {
            long carried = other.capacity() - Math.max(0, Math.min(tokens(), other.capacity()));
            return ofGrants(other, now, isWindow(limit) ? grants : List.of(new Grant(at, carried)));
        }
        Rational refill = Rational.of(other.refillTokens(), period(other)).times(Math.max(0, now - at));
        return new Budget(other, level.roundedDownTo(period(other)).plus(refill), Math.max(at, now), List.of())
                .capped();
    }

    /** Returns the time that a charge made now is filed under. */
    long stamp(long now) {
        return Math.max(at, now);
    }

    Budget minus(long tokens, long now) {
        if (!isWindow(limit)) {
            return new Budget(limit, level.plus(Rational.of(-tokens)), at, grants).capped();
        }
        List<Grant> more = new ArrayList<>(grants);
        more.add(new Grant(stamp(now), tokens));
        return ofGrants(limit, now, more);
    }

    /** Gives tokens back; a window takes them from the newest grants whose time qualifies. */
    Budget plus(long tokens, long now, LongPredicate qualifies) {
        if (!isWindow(limit)) {
            return minus(-tokens, now);
        }
        List<Grant> fewer = new ArrayList<>(grants);
        for (int i = fewer.size() - 1; i >= 0; i--) {
            Grant grant = fewer.get(i);
            long returned = qualifies.test(grant.at) ? Math.min(tokens, grant.tokens) : 0;
            fewer.set(i, new Grant(grant.at, grant.tokens - returned));
            tokens -= returned;
        }
        return ofGrants(limit, now, fewer);
    }

    /** Returns this as it would have been, had it happened earlier. */
    Budget earlierBy(long micros) {
        return new Budget(
                limit,
                level,
                at - micros,
                grants.stream()
                        .map(grant -> new Grant(grant.at - micros, grant.tokens))
                        .toList());
    }

    private Budget capped() {
        return level.atLeast(limit.capacity()) ? full(limit, at) : this;
    }

    private static boolean isWindow(Limit limit) {
        return limit.algorithm() == Limit.Algorithm.SLIDING_WINDOW;
    }

    private static long period(Limit limit) {
        return limit.refillPeriod().toNanos() / 1000;
    }
}
