package dev.ratelimit.internal.charge;

import dev.ratelimit.internal.match.Match;
import dev.ratelimit.internal.match.Point;
import dev.ratelimit.internal.match.RuleMatcher;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.template.Stage;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Takes one request through its points, and at each one matches and charges. Not thread-safe. */
public final class Pipeline extends RequestCharges {

    private final RuleMatcher matcher;
    private List<Match> forwarded = List.of();
    private boolean matched;

    public Pipeline(Charging charging, RuleMatcher matcher, Costs costs, Observer observer) {
        super(charging, costs, observer);
        this.matcher = matcher;
    }

    /** Decides the rules that a stage settles: those that read the body last, and only if the others admit. */
    public Result decide(Stage stage) {
        if (stopped()) {
            return Result.UNCHANGED;
        }
        Result first = charge(advance(stage));
        Result second = stopped() ? Result.UNCHANGED : charge(matcher.readBody());
        return second == Result.UNCHANGED ? first : second;
    }

    private List<Match> advance(Stage stage) {
        boolean wasExempt = matcher.exemptFromAll();
        List<Match> matches = matcher.advanceWithoutBody(stage);
        if (!wasExempt && matcher.exemptFromAll() && !stopped()) {
            ledger.withdraw(one -> true);
        }
        return matches;
    }

    /** The request has reached its handler, whose annotations take over from the rules that they replace. */
    private List<Match> reachHandler(List<CompiledRule> annotations) {
        if (!annotations.isEmpty() && !matcher.excluded() && !stopped() && ledger.any(RequestCharges::isGuess)) {
            ledger.withdraw(RequestCharges::isGuess);
        }
        return matcher.annotations(annotations);
    }

    /** Decides a handler's annotations. */
    public Result decide(List<CompiledRule> annotations) {
        if (stopped()) {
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
        if (stopped()) {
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
        matcher.forEachPoint(stages, point -> pass(point, all));
        pass(new Point(reachHandler(annotations), false), all);
        return all;
    }

    @Override
    Result charge(List<Match> matches) {
        if ((matcher.bodyTooLarge() || matcher.bodyLost()) && !charging.shadow()) {
            matched = true;
            return matcher.bodyTooLarge() ? Result.TOO_LARGE : Result.BODY_LOST;
        }
        matched |= !matches.isEmpty();
        return super.charge(matches);
    }

    @Override
    public boolean free() {
        return matcher.excluded();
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
}
