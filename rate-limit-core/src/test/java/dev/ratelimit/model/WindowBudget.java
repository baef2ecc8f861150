package dev.ratelimit.model;

import dev.ratelimit.Limit;
import java.util.ArrayList;
import java.util.List;
import java.util.function.LongPredicate;

/** A sliding window, as a plain list of grants. */
record WindowBudget(Limit limit, long at, List<Grant> grants) implements RateBudget {

    static Budget full(Limit limit, long now) {
        return new WindowBudget(limit, now, List.of());
    }

    @Override
    public Rational level() {
        return Rational.of(
                limit.capacity() - grants.stream().mapToLong(Grant::tokens).sum());
    }

    @Override
    public Budget carriedFrom(RateBudget old, long now) {
        long missing = limit.capacity() - Math.max(0, Math.min(old.tokens(), limit.capacity()));
        return with(old instanceof WindowBudget window ? window.grants : List.of(new Grant(old.at(), missing)), now);
    }

    @Override
    public Budget minus(long tokens, long now) {
        List<Grant> more = new ArrayList<>(grants);
        more.add(new Grant(stamp(now), tokens));
        return with(more, now);
    }

    @Override
    public Budget plus(long tokens, long now) {
        return withoutNewest(tokens, now, time -> true);
    }

    @Override
    public Budget refunded(long tokens, long stamp, long now) {
        return withoutNewest(tokens, now, time -> time == stamp);
    }

    @Override
    public Budget restoredOver(Budget present, long ahead, long now) {
        return with(
                grants.stream()
                        .map(grant -> new Grant(grant.at() - ahead, grant.tokens()))
                        .toList(),
                now);
    }

    private Budget withoutNewest(long tokens, long now, LongPredicate qualifies) {
        List<Grant> fewer = new ArrayList<>(grants);
        for (int i = fewer.size() - 1; i >= 0; i--) {
            Grant grant = fewer.get(i);
            long returned = qualifies.test(grant.at()) ? Math.min(tokens, grant.tokens()) : 0;
            fewer.set(i, new Grant(grant.at(), grant.tokens() - returned));
            tokens -= returned;
        }
        return with(fewer, now);
    }

    private Budget with(List<Grant> all, long now) {
        List<Grant> live = all.stream()
                .filter(grant -> grant.tokens() > 0 && now < grant.at() + period())
                .toList();
        return new WindowBudget(limit, live.stream().mapToLong(Grant::at).max().orElse(now), live);
    }
}
