package dev.ratelimit.internal.charge;

import dev.ratelimit.Decision;
import dev.ratelimit.Source;
import dev.ratelimit.internal.match.Match;
import dev.ratelimit.internal.match.RuleMatcher;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.rule.Count;
import dev.ratelimit.internal.template.Stage;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Takes one request through its steps: at each point match and charge, and at the end judge the outcome and give back.
 * After a rejection nothing more is charged. Not thread-safe.
 */
public final class Pipeline {

    /** What a point means for the request. */
    public enum Result {
        /** It goes on, with no new decision. */
        UNCHANGED,
        /** It goes on, if only because the application is in shadow. */
        ADMITTED,
        REJECTED,
        /** It is turned away, since its body is too large to take a key from. */
        TOO_LARGE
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

        /** Called after each point that asked the store. */
        default void onStoreCall(long nanos) {}

        /** Called once for a request that Redis could not decide. */
        default void onStoreFailure() {}
    }

    private final Charging charging;
    private final RuleMatcher matcher;
    private final Costs costs;
    private final Observer observer;
    private final Ledger ledger = new Ledger();
    private List<Match> annotated = List.of();
    private boolean refused;
    private List<Match> forwarded = List.of();
    private boolean matched;
    private boolean storeFailed;
    private @Nullable Duration retryAfter;

    public Pipeline(Charging charging, RuleMatcher matcher, Costs costs, Observer observer) {
        this.charging = charging;
        this.matcher = matcher;
        this.costs = costs;
        this.observer = observer;
    }

    /** Decides the rules that a stage settles: those that read the body last, and only if the others admit. */
    public Result decide(Stage stage) {
        if (retryAfter != null) {
            return Result.UNCHANGED;
        }
        Result first = charge(advance(stage));
        Result second = retryAfter != null ? Result.UNCHANGED : charge(matcher.readBody());
        return second == Result.UNCHANGED ? first : second;
    }

    private List<Match> advance(Stage stage) {
        boolean wasExempt = matcher.exemptFromAll();
        List<Match> matches = matcher.advanceWithoutBody(stage);
        if (!wasExempt && matcher.exemptFromAll() && retryAfter == null) {
            ledger.withdraw(one -> true);
        }
        return matches;
    }

    /** The request has reached its handler, whose annotations take over from the rules that they replace. */
    private List<Match> reachHandler(List<CompiledRule> annotations) {
        if (!annotations.isEmpty() && !matcher.excluded() && retryAfter == null && ledger.any(Pipeline::isGuess)) {
            ledger.withdraw(Pipeline::isGuess);
        }
        return matcher.annotations(annotations);
    }

    /** Decides a handler's annotations. */
    public Result decide(List<CompiledRule> annotations) {
        if (retryAfter != null) {
            return Result.UNCHANGED;
        }
        annotated = reachHandler(annotations);
        return charge(annotated);
    }

    /** Decides the rules that name the path to which the request was forwarded, and have not matched already. */
    public Result decideForward() {
        List<Match> added = matcher.forwarded().stream()
                .filter(match ->
                        !ledger.any(one -> one.rule().equals(match.rule()) && (match.guess() || !isGuess(one))))
                .toList();
        forwarded = Stream.concat(forwarded.stream(), added.stream()).toList();
        return charge(added);
    }

    /** What a forward added stays charged, under a new key where the current path gives one. */
    private List<Match> forwardedAsNamedNow() {
        if (!forwarded.isEmpty()) {
            List<Match> fresh = matcher.forwarded();
            forwarded = forwarded.stream()
                    .map(old -> fresh.contains(old)
                            ? old
                            : fresh.stream()
                                    .filter(one -> one.rule().equals(old.rule()))
                                    .findFirst()
                                    .orElse(old))
                    .toList();
        }
        return forwarded;
    }

    /**
     * Matches again the rules that wait for the user, and the annotations decided so far, now that more is known of the
     * caller. What no longer matches is given back, and what is new is charged.
     */
    public Result decideAgain(List<CompiledRule> annotations) {
        if (retryAfter != null) {
            return Result.UNCHANGED;
        }
        boolean wasExempt = matcher.exemptFromAll();
        matcher.restart();
        List<Match> early = matcher.advance(Stage.ANONYMOUS);
        List<CompiledRule> settled = early.stream().map(Match::rule).toList();
        List<Match> now = new ArrayList<>(matcher.advance(Stage.AUTHENTICATED));
        if (matcher.exemptFromAll()) {
            ledger.withdraw(one -> true);
            now.addAll(early);
            now.removeIf(match -> wasExempt || !match.rule().exemptsAll());
            return charge(now);
        }
        now.addAll(matcher.annotations(annotations));
        now.addAll(forwardedAsNamedNow());
        boolean withdrew =
                ledger.withdraw(one -> !settled.contains(one.rule()) && !now.contains(one.match())) || wasExempt;
        now.removeIf(match -> match.budgets().isEmpty()
                ? !withdrew
                : ledger.any(one -> one.match().equals(match)));
        for (Match match : early) {
            // A wrapper has changed what a pattern reads, so this rule takes the place of a withdrawn one.
            if (withdrew
                    && !match.rule().exempt()
                    && match.guess() == matcher.excluded()
                    && !ledger.any(one -> one.rule().equals(match.rule()))) {
                now.add(match);
            }
        }
        return charge(now);
    }

    /**
     * Passes every point, for a request about which all is known. Returns the matches, even those that a rejection left
     * uncharged.
     */
    public List<Match> decideAll(List<Stage> stages, List<CompiledRule> annotations) {
        List<Match> all = new ArrayList<>(2);
        for (Stage stage : stages) {
            List<Match> matches = advance(stage);
            if (matcher.exemptFromAll() && retryAfter == null) {
                all.removeIf(match -> !match.rule().exemptsAll());
            }
            chargeAndList(matches, all);
            chargeAndList(matcher.readBody(), all);
        }
        chargeAndList(reachHandler(annotations), all);
        return all;
    }

    private static boolean isGuess(BudgetDecision one) {
        return one.match().guess();
    }

    private void chargeAndList(List<Match> matches, List<Match> all) {
        all.addAll(matches);
        charge(matches);
    }

    private Result charge(List<Match> matches) {
        if (matcher.bodyTooLarge() && !charging.shadow()) {
            matched = true;
            return Result.TOO_LARGE;
        }
        if (matches.isEmpty() || retryAfter != null) {
            return Result.UNCHANGED;
        }
        matched = true;
        boolean allowed = ledger.charge(matches, charging, costs, observer);
        for (int i = 0; i < matches.size(); i++) {
            report(matches.get(i), allowed);
        }
        // A free request is not left to the failure policy: its guesses are then counted locally.
        if (!storeFailed
                && !matcher.excluded()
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

    /** Tells whether the request is free, so that at most a failed authentication is charged. */
    public boolean free() {
        return matcher.excluded();
    }

    /** Tells whether the request is turned away. */
    public boolean rejected() {
        return retryAfter != null && !charging.shadow();
    }

    /** Returns the wait after a rejection, even one that only the application's shadow let through. */
    public @Nullable Duration retryAfter() {
        return retryAfter;
    }

    /** Tells whether some rule waits for a later stage. */
    public boolean waiting() {
        return matcher.waiting();
    }

    /** Tells whether the request could be limited, but no rule has matched it or still might. */
    public boolean unmatched() {
        return !matched && !matcher.waiting() && !matcher.excluded();
    }

    /** Returns the first enforced rule that still waits, if no other has matched. */
    public @Nullable CompiledRule unreached() {
        return matched || matcher.excluded() ? null : matcher.firstWaiting();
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
        ledger.release();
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
