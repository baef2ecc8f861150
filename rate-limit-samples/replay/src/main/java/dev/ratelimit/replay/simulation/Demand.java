package dev.ratelimit.replay.simulation;

import dev.ratelimit.Decision;
import dev.ratelimit.Limit;
import dev.ratelimit.internal.algorithm.Micros;
import dev.ratelimit.internal.match.Match;
import dev.ratelimit.internal.rule.Budget;
import dev.ratelimit.internal.rule.Count;
import java.math.BigInteger;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.function.Predicate;

/**
 * Measures the burst that each request needs if nothing is ever rejected, by charging a second store whose buckets
 * refill at the rules' rates, or on their calendars, but are as large as a limit can be and ban nobody.
 */
final class Demand {

    /** What a request needs if even the largest bucket cannot take it. */
    static final long TOO_MUCH = Long.MAX_VALUE;

    private static final long LARGEST_WINDOW = 100_000;
    private static final long LARGEST_BUCKET = 1_000_000_000_000L;

    /** One bucket's part in the current request. As in enforcement, it pays once, the highest of its rules' costs. */
    private static final class Draw {
        final String key;
        final Limit limit;
        long cost;
        boolean counts;
        long needed;

        Draw(String key, Limit limit) {
            this.key = key;
            this.limit = limit;
        }
    }

    private final ReplayStore store = new ReplayStore();
    private final IdentityHashMap<Budget, Limit> largest = new IdentityHashMap<>();
    private final List<Draw> draws = new ArrayList<>();
    private final List<Draw> byBudget = new ArrayList<>();

    /** Returns what the request needs of each budget of each match, in that order; 0 where it is not measured. */
    long[] measure(long micros, List<RuleOutcome> outcomes, Predicate<Count> counts) {
        store.advanceTo(micros);
        draws.clear();
        byBudget.clear();
        for (RuleOutcome outcome : outcomes) {
            Match match = outcome.match();
            for (Budget budget : match.rule().budgets()) {
                Draw draw = draw(match.bucketKey(budget), budget);
                draw.cost = Math.max(draw.cost, match.rule().cost());
                draw.counts |= counts.test(match.rule().counting().of(budget));
                byBudget.add(draw);
            }
        }
        for (Draw draw : draws) {
            if (measures(draw.limit)) {
                Decision decision = store.limiter().bucket(draw.key, draw.limit).tryConsume(draw.cost);
                draw.needed = decision.allowed() ? draw.limit.capacity() - decision.remaining() : TOO_MUCH;
                if (!draw.counts) {
                    decision.settle(0);
                }
            }
        }
        long[] needed = new long[byBudget.size()];
        Arrays.setAll(needed, i -> byBudget.get(i).needed);
        return needed;
    }

    static boolean measures(Limit limit) {
        return !limit.isHardBlock() && limit.kind() != Limit.Kind.CONCURRENCY;
    }

    private Draw draw(String key, Budget budget) {
        for (Draw draw : draws) {
            if (draw.key.equals(key)) {
                return draw;
            }
        }
        Draw draw = new Draw(key, largest.computeIfAbsent(budget, first -> largestLike(first.limit())));
        draws.add(draw);
        return draw;
    }

    private static Limit largestLike(Limit limit) {
        if (!measures(limit)) {
            return limit;
        }
        if (limit.kind() == Limit.Kind.QUOTA) {
            return limit.withCapacity(LARGEST_BUCKET);
        }
        return switch (limit.algorithm()) {
            case TOKEN_BUCKET -> largestBucketLike(limit);
            case SLIDING_WINDOW -> Limit.slidingWindow(LARGEST_WINDOW, limit.window());
        };
    }

    private static Limit largestBucketLike(Limit limit) {
        long inLongestRefill = BigInteger.valueOf(Micros.HORIZON)
                .multiply(BigInteger.valueOf(limit.refillTokens()))
                .divide(BigInteger.valueOf(Micros.of(limit.refillPeriod())))
                .min(BigInteger.valueOf(LARGEST_BUCKET))
                .longValue();
        return Limit.tokenBucket(inLongestRefill, limit.refillTokens(), limit.refillPeriod());
    }
}
