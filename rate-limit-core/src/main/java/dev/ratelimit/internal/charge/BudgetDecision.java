package dev.ratelimit.internal.charge;

import dev.ratelimit.Decision;
import dev.ratelimit.internal.limiter.BucketDecision;
import dev.ratelimit.internal.match.Match;
import dev.ratelimit.internal.rule.Budget;
import dev.ratelimit.internal.rule.CompiledRule;
import java.util.List;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * One budget of a matched rule, and what the store decided about it.
 *
 * @param onlyCounts whether the decision holds nobody back, since its rule is in shadow or observed
 */
public record BudgetDecision(Match match, Budget budget, BucketDecision decision, boolean onlyCounts) {

    public CompiledRule rule() {
        return match.rule();
    }

    /** Tells whether a store, or the insurance, gave the answer. */
    public boolean answered() {
        return decision.isAnswered();
    }

    /** Tells whether the store found no room. An observed quota takes the charge all the same. */
    public boolean isOverLimit() {
        return answered() && !hasRoom();
    }

    private boolean hasRoom() {
        return decision.allowed()
                && !(onlyCounts
                        && decision.overage() > 0
                        && decision.state().overage()
                                > budget.limit()
                                        .withCapacity(decision.limit().capacity())
                                        .overage()
                                        .orElse(0));
    }

    /** Tells whether the budget is a concurrency limit. */
    public boolean isPermit() {
        return budget.isPermit();
    }

    /**
     * Tells whether it may stand for the whole request. A bucket for failed logins or for blocks is no budget of a good
     * client's, so it does only when it rejects.
     */
    public boolean mayLead() {
        return !onlyCounts && !(decision.allowed() && (match.countsLogins(budget) || budget.isForBlocks()));
    }

    /** Tells whether the limit headers may describe it. */
    public boolean isShown() {
        return mayLead() && rule().response().sendsHeaders() && !budget.isForBlocks();
    }

    /** Tells whether it says nothing but that the customer is not blocked. */
    public boolean foundNoBlock() {
        return budget.isForBlocks() && decision.allowed();
    }

    String bucketKey() {
        return match.bucketKey(budget);
    }

    /** Returns the most telling of some of these decisions, or null if there are none such. */
    public static @Nullable BudgetDecision leading(List<BudgetDecision> decisions, Predicate<BudgetDecision> among) {
        BudgetDecision leading = null;
        for (int i = 0; i < decisions.size(); i++) {
            BudgetDecision one = decisions.get(i);
            leading = among.test(one) && one.outranks(leading) ? one : leading;
        }
        return leading;
    }

    /**
     * A rejection says more than an admission, a longer wait more than a shorter, tokens more than permits, and fewer
     * tokens more than many.
     */
    private boolean outranks(@Nullable BudgetDecision other) {
        if (other == null) {
            return true;
        }
        Decision mine = decision();
        Decision theirs = other.decision();
        if (hasRoom() != other.hasRoom()) {
            return other.hasRoom();
        }
        if (!hasRoom() && onlyCounts != other.onlyCounts) {
            return other.onlyCounts;
        }
        if (answered() != other.answered()) {
            return answered();
        }
        if (mine.allowed() && isPermit() != other.isPermit()) {
            return other.isPermit();
        }
        return mine.allowed()
                ? mine.remaining() < theirs.remaining()
                : mine.retryAfter().compareTo(theirs.retryAfter()) > 0;
    }
}
