package dev.ratelimit.internal.charge;

import dev.ratelimit.internal.match.Match;
import dev.ratelimit.internal.rule.Budget;

/**
 * What one limit of one matched rule wants of its bucket.
 *
 * @param cost what the bucket must have room for, if the request is to be admitted
 * @param realCost what the application has settled it at, which needs no room; else {@link #UNSETTLED}
 */
record WantedCharge(Match match, Budget budget, String bucketKey, long cost, long realCost, Standing standing) {

    static final long UNSETTLED = -1;

    /** A request pays each bucket once, at the highest cost, and it stays charged if any rule on it counts the outcome. */
    WantedCharge joinedWith(WantedCharge other) {
        Standing firmer = standing.compareTo(other.standing) >= 0 ? standing : other.standing;
        return new WantedCharge(match, budget, bucketKey, Math.max(cost, other.cost), realCost, firmer);
    }

    /** Returns what is to stay charged, given how much of the cost the store has admitted. */
    long owed(long admitted) {
        if (standing == Standing.REFUNDED) {
            return 0;
        }
        return realCost == UNSETTLED ? Math.min(cost, admitted) : realCost;
    }
}
