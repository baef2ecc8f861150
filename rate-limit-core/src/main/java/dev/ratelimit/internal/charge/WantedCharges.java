package dev.ratelimit.internal.charge;

import dev.ratelimit.Limit;
import dev.ratelimit.internal.charge.Facts.Milestone;
import dev.ratelimit.internal.charge.Facts.RealCost;
import dev.ratelimit.internal.match.Match;
import dev.ratelimit.internal.rule.Budget;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * What a request should be charged, as a pure function of its {@link Facts}. Every decision about what stays charged is made
 * here, and a new feature of that kind is a change to {@link #standing}. Immutable.
 */
record WantedCharges(List<Match> matches, List<WantedCharge> charges) {

    static final WantedCharges NONE = of(Facts.NONE, false);

    static WantedCharges of(Facts facts, boolean withPermits) {
        List<WantedCharge> charges = new ArrayList<>(4);
        for (int i = 0; i < facts.matches().size(); i++) {
            Match match = facts.matches().get(i);
            for (int j = 0; j < match.budgets().size(); j++) {
                Budget budget = match.budgets().get(j);
                String key = match.bucketKey(budget);
                if (!budget.isPermit()) {
                    RealCost real = facts.realCosts().isEmpty()
                            ? null
                            : facts.realCosts().get(key);
                    long realCost = real == null ? WantedCharge.UNSETTLED : real.tokens();
                    Standing standing =
                            real != null && real.lastWord() ? Standing.CONFIRMED : standing(facts, match, budget);
                    charges.add(new WantedCharge(match, budget, key, match.cost(), realCost, standing));
                } else if (withPermits) {
                    charges.add(new WantedCharge(match, budget, key, 1, WantedCharge.UNSETTLED, ofPermit(facts)));
                }
            }
        }
        return new WantedCharges(facts.matches(), charges);
    }

    /** Returns all that is wanted of one bucket, or null if nothing is. */
    @Nullable
    WantedCharge on(String bucketKey) {
        WantedCharge joined = null;
        for (int i = 0; i < charges.size(); i++) {
            WantedCharge one = charges.get(i);
            if (one.bucketKey().equals(bucketKey)) {
                joined = joined == null ? one : joined.joinedWith(one);
            }
        }
        return joined;
    }

    /** Tells whether the way in which the request ends can change what it owes. */
    static boolean dependOnOutcome(Match match) {
        return !match.budgets().isEmpty() && (!match.count().all() || protectsTarget(match));
    }

    private static Standing standing(Facts facts, Match match, Budget budget) {
        if ((facts.has(Milestone.CALLER_REFUSED) || neverServed(facts)) && protectsTarget(match)) {
            return Standing.REFUNDED;
        }
        if (isQuotaForNothing(facts, budget) || isLeftByAWaiter(facts, match, budget)) {
            return Standing.REFUNDED;
        }
        if (match.count().all()) {
            return Standing.CONFIRMED;
        }
        if (wouldBanForAnotherRule(facts, budget)) {
            return Standing.REFUNDED;
        }
        Outcome outcome = facts.outcome();
        return outcome == null ? Standing.PROVISIONAL : outcome.standingUnder(match.count());
    }

    private static Standing ofPermit(Facts facts) {
        return facts.has(Milestone.WORK_ENDED) || facts.has(Milestone.GAVE_UP) || neverServed(facts)
                ? Standing.REFUNDED
                : Standing.PROVISIONAL;
    }

    /** A stranger who is refused access to an account must not use up the budget that the account's owner needs. */
    private static boolean protectsTarget(Match match) {
        return match.role() == Match.Role.ANNOTATION && match.count().all() && match.namesTarget();
    }

    /** A quota pays for service. One with a ban guards against abuse, like a rate, and so counts attempts. */
    private static boolean isQuotaForNothing(Facts facts, Budget budget) {
        return budget.limit().kind() == Limit.Kind.QUOTA && budget.ban() == null && neverServed(facts);
    }

    /** A turn is not given back: later ones are already fixed, so the next caller would share the last. */
    private static boolean isLeftByAWaiter(Facts facts, Match match, Budget budget) {
        return facts.has(Milestone.GAVE_UP)
                && (budget.limit().kind() == Limit.Kind.QUOTA || !match.count().all());
    }

    /** The 429 of another rule would count as a failure here, though only the application's own answers should ban. */
    private static boolean wouldBanForAnotherRule(Facts facts, Budget budget) {
        return budget.ban() != null && facts.has(Milestone.REJECTED);
    }

    private static boolean neverServed(Facts facts) {
        return (facts.has(Milestone.REJECTED) || facts.has(Milestone.BODY_REFUSED))
                && !facts.has(Milestone.HANDLER_STARTED);
    }
}
