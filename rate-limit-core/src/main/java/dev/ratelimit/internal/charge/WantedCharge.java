package dev.ratelimit.internal.charge;

import dev.ratelimit.internal.fleet.RuleChanges;
import dev.ratelimit.internal.limiter.BucketDecision;
import dev.ratelimit.internal.match.Match;
import dev.ratelimit.internal.rule.Budget;

/**
 * What one limit of one matched rule wants of its bucket.
 *
 * @param cost what the bucket must have room for, if the request is to be admitted
 * @param realCost what the application has settled it at, which needs no room; else {@link #UNSETTLED}
 * @param observed whether an operator has told the rule to reject nobody
 */
record WantedCharge(
        Match match, Budget budget, String bucketKey, long cost, long realCost, Standing standing, boolean observed) {

    static final long UNSETTLED = -1;

    /** A request pays each bucket once, at the highest cost, and it stays charged if any rule on it counts the outcome. */
    WantedCharge joinedWith(WantedCharge other) {
        Standing firmer = standing.compareTo(other.standing) >= 0 ? standing : other.standing;
        return new WantedCharge(
                match, budget, bucketKey, Math.max(cost, other.cost), realCost, firmer, observed && other.observed);
    }

    /** Tells whether the store's answer holds nobody back. Under an observed rule, only an operator's block does. */
    boolean onlyCounts(BucketDecision decision, RuleChanges changes) {
        return match.rule().shadow() || (observed && !changes.isOperatorsBlock(budget, decision));
    }

    /** Returns what is to stay charged, given how much of the cost the store has admitted. */
    long owed(long admitted) {
        if (standing == Standing.REFUNDED) {
            return 0;
        }
        return realCost == UNSETTLED ? Math.min(cost, admitted) : realCost;
    }
}
