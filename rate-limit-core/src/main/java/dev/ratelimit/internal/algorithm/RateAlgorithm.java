package dev.ratelimit.internal.algorithm;

import dev.ratelimit.Limit;
import java.time.Duration;
import java.util.Map;

/** An algorithm whose limit is wholly told by a capacity, and a refill in a period. */
abstract class RateAlgorithm implements LimitAlgorithm {

    abstract Limit rate(long capacity, long refillTokens, Duration refillPeriod);

    @Override
    public final Limit limit(long capacity, long refillTokens, long refillMicros, Limit callers) {
        return rate(capacity, refillTokens, Micros.toDuration(refillMicros));
    }

    @Override
    public final void writeLimit(Limit limit, Map<String, Object> json) {
        json.put("refillTokens", limit.refillTokens());
        json.put("refillPeriod", limit.refillPeriod().toString());
    }

    @Override
    public final Limit readLimit(long capacity, SnapshotFields json) {
        long refill = json.number("refillTokens", 0, Usage.MAX_TOKENS);
        Limit limit = rate(capacity, refill, json.duration("refillPeriod"));
        if (limit.refillTokens() != refill) {
            throw new IllegalArgumentException("'refillTokens' must be " + limit.refillTokens() + ", not " + refill);
        }
        return limit;
    }
}
