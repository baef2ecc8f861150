package dev.ratelimit.internal.charge;

import dev.ratelimit.Decision;
import dev.ratelimit.Source;
import dev.ratelimit.internal.limiter.Limiter;
import dev.ratelimit.internal.match.Match;
import dev.ratelimit.internal.match.Point;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.rule.Count;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * Charges the matches of one request, point by point, and at the end judges the outcome and gives back. After a
 * rejection nothing more is charged. Not thread-safe.
 */
public sealed class RequestCharges permits Pipeline {

    /** What a point means for the request. */
    public enum Result {
        /** It goes on, with no new decision. */
        UNCHANGED,
        /** It goes on, if only because the application is in shadow. */
        ADMITTED,
        REJECTED,
        /** It is turned away, since its body is too large to take a key from. */
        TOO_LARGE,
        /** It is turned away for now, since there was no memory to keep the body that a rule reads. */
        BODY_LOST
    }

    /** Says what the request costs under a rule. */
    @FunctionalInterface
    public interface Costs {
        long cost(CompiledRule rule);
    }

    /** Hears what becomes of a request. */
    @FunctionalInterface
    public interface Observer {

        /**
         * The decision is that of the rule's tightest limit; an exemption has none. A rule that had room while another
         * rejected is not reported.
         */
        void onOutcome(Match match, RuleResult outcome, @Nullable Decision decision);

        /** Called once for each ban that the request began, even in shadow, with the rejection that began it. */
        default void onBan(Match match, Decision decision) {}

        /** Reads the clock by which the store's calls are timed. */
        default long nanoTime() {
            return System.nanoTime();
        }

        /** Called after each point that asked the store. */
        default void onStoreCall(long nanos) {}

        /** Called once for a request that Redis could not decide. */
        default void onStoreFailure() {}
    }

    final Charging charging;
    final Ledger ledger = new Ledger();
    private final Costs costs;
    private final Observer observer;

    /** The matches of the handler's annotations. */
    List<Match> annotated = List.of();

    private boolean refused;
    private boolean storeFailed;
    private @Nullable Duration retryAfter;

    public RequestCharges(Charging charging, Costs costs, Observer observer) {
        this.charging = charging;
        this.costs = costs;
        this.observer = observer;
    }

    /** Charges a point, and brings a list of the request's matches up to date, even with those left uncharged. */
    public void pass(Point point, List<Match> all) {
        if (point.exemptFromAll() && !stopped()) {
            ledger.withdraw(one -> true);
            all.removeIf(match -> !match.rule().exemptsAll());
        }
        all.addAll(point.matches());
        charge(point.matches());
    }

    Result charge(List<Match> matches) {
        if (matches.isEmpty() || retryAfter != null) {
            return Result.UNCHANGED;
        }
        boolean allowed = ledger.charge(matches, charging, costs, observer);
        for (int i = 0; i < matches.size(); i++) {
            report(matches.get(i), allowed);
        }
        // A free request is not left to the failure policy: its guesses are then counted locally.
        if (!storeFailed
                && !free()
                && ledger.any(one -> !one.answered() || one.decision().source() == Source.INSURANCE)) {
            storeFailed = true;
            observer.onStoreFailure();
        }
        if (!allowed) {
            BudgetDecision leading = Objects.requireNonNull(leading());
            Duration earlier = leading.answered() ? ledger.waitForEarlierCharges() : Duration.ZERO;
            retryAfter = BucketAccount.longer(leading.decision().retryAfter(), earlier);
        }
        return rejected() ? Result.REJECTED : Result.ADMITTED;
    }

    private void report(Match match, boolean allowed) {
        BudgetDecision tightest = ledger.leading(one -> one.match().equals(match));
        if (tightest == null) {
            if (!match.guess()) {
                observer.onOutcome(match, RuleResult.EXEMPT, null);
            }
        } else if (tightest.answered() && !tightest.decision().allowed()) {
            boolean shadow = charging.shadow() || match.rule().shadow();
            observer.onOutcome(match, shadow ? RuleResult.SHADOW_REJECTED : RuleResult.REJECTED, tightest.decision());
        } else if (tightest.answered() && allowed && !match.guess()) {
            observer.onOutcome(match, RuleResult.ALLOWED, tightest.decision());
        }
    }

    static boolean isGuess(BudgetDecision one) {
        return one.match().guess();
    }

    /** Tells whether the request is known to be free, so that at most a failed authentication is charged. */
    boolean free() {
        return false;
    }

    /** Tells whether a rule has rejected the request, even if the application's shadow lets it through. */
    boolean stopped() {
        return retryAfter != null;
    }

    /** Tells whether the request is turned away. */
    public boolean rejected() {
        return retryAfter != null && !charging.shadow();
    }

    /** Returns the wait after a rejection, even one that only the application's shadow let through. */
    public @Nullable Duration retryAfter() {
        return retryAfter;
    }

    /** Returns every decision so far, in a list that the caller must not change. */
    public List<BudgetDecision> decisions() {
        return ledger.decisions();
    }

    /** Returns the enforced decision that a response describes: the longest wait, else the least remaining. */
    public @Nullable BudgetDecision leading() {
        return leading(
                one -> !one.rule().shadow() && !(isGuess(one) && one.decision().allowed()));
    }

    public @Nullable BudgetDecision leading(Predicate<BudgetDecision> among) {
        return ledger.leading(among);
    }

    /** Tells whether some charge is given back for some outcomes. */
    public boolean dependsOnOutcome() {
        return ledger.any(one -> !one.match().count().all() || sparesTarget(one.match()));
    }

    /**
     * Gives back each charge for which no rule on its bucket counts the request's outcome, and lets the others
     * count toward a ban. If the outcome changes, call it again: what now counts is taken again.
     */
    public void judge(Predicate<Count> counts) {
        judge(counts, count -> true);
    }

    /**
     * Judges an outcome that is known only in part. A charge that stands counts toward a ban only where the judgement is
     * certain. Another rule's rejection bans nobody, so a rule with a ban does not count it: tokens left held would put off
     * its next ban.
     */
    public void judge(Predicate<Count> counts, Predicate<Count> certain) {
        if (dependsOnOutcome()) {
            ledger.chargeOnly(
                    match -> match.count().all()
                            ? !(refused && sparesTarget(match))
                            : counts.test(match.count()) && !(rejected() && bans(match)),
                    match -> certain.test(match.count()));
        }
    }

    private static boolean bans(Match match) {
        return match.budgets().stream().anyMatch(budget -> budget.ban() != null);
    }

    /** Tells whether a concurrency limit has applied, so that {@link #release} must follow. */
    public boolean needsRelease() {
        return ledger.askedForPermits();
    }

    /** Returns the request's permits in one store call, and waits for it. Calling it again does no harm. */
    public void release() {
        if (needsRelease()) {
            Limiter.releaseAll(ledger.permits());
        }
    }

    /** Sends the same call, and does not wait. */
    public void startRelease() {
        var unused = Limiter.startReleasing(ledger.permits());
    }

    /**
     * Notes that the application turned the caller away before the handler ran. From now on, judging gives back what
     * the handler's annotations took from the budget of the request's target.
     */
    public void refuse() {
        refused = true;
    }

    private boolean sparesTarget(Match match) {
        return annotated.contains(match) && match.count().all() && match.namesTarget();
    }

    /** Corrects what some budgets' buckets were charged. Returns whether there were any, and all now stand so. */
    public boolean settle(Predicate<BudgetDecision> which, long realCost) {
        return ledger.settle(which, realCost);
    }
}
