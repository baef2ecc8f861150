package dev.ratelimit.internal.charge;

import dev.ratelimit.Bucket;
import dev.ratelimit.Charge;
import dev.ratelimit.Decision;
import dev.ratelimit.FailurePolicy;
import dev.ratelimit.Source;
import dev.ratelimit.internal.limiter.Limiter;
import dev.ratelimit.internal.match.Match;
import dev.ratelimit.internal.rule.Budget;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.rule.Count;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Predicate;
import java.util.function.ToLongFunction;
import org.jspecify.annotations.Nullable;

/** What one request has been charged, over all the points at which it is decided. Not thread-safe. */
public final class Ledger {

    /** Hears what each rule made of a request. A rule that had room while another rejected is not reported. */
    @FunctionalInterface
    public interface Observer {
        /** The decision is that of the rule's tightest limit; an exemption has none. */
        void observe(Match match, RuleResult outcome, @Nullable Decision decision);
    }

    private final Limiter limiter;
    private final List<Line> lines = new ArrayList<>(2);
    private int latestRound;
    private long storeNanos;

    public Ledger(Limiter limiter) {
        this.limiter = limiter;
    }

    /**
     * Charges the matches of one point, all or nothing, in one store call. A bucket that several rules name is charged
     * once, at the highest of their costs. After a rejection, nothing more may be charged.
     *
     * @return whether the request may go on
     */
    public boolean charge(List<Match> matches, ToLongFunction<CompiledRule> costs, Observer observer) {
        latestRound = lines.size();
        List<Line> paying = new ArrayList<>(2);
        for (int i = 0; i < matches.size(); i++) {
            Match match = matches.get(i);
            long cost = costs.applyAsLong(match.rule());
            for (Budget budget : match.rule().budgets()) {
                add(match, budget, cost, paying);
            }
        }
        boolean allowed = paying.isEmpty() || decide(paying);
        for (int i = 0; i < matches.size(); i++) {
            report(matches.get(i), allowed, observer);
        }
        return allowed;
    }

    private void add(Match match, Budget budget, long cost, List<Line> paying) {
        Bucket bucket = limiter.bucket(match.bucketKey(budget), budget.limit());
        FailurePolicy onFailure = match.rule().onFailure();
        Line line = new Line(match, budget, onFailure == null ? bucket : bucket.onFailure(onFailure), cost);
        Line unpaid = null;
        for (int i = 0; i < lines.size(); i++) {
            Line earlier = lines.get(i);
            if (earlier.bucket.key().equals(bucket.key())) {
                line.first = earlier.payer();
                line.cost = Math.max(0, line.cost - earlier.cost);
                unpaid = paying.contains(earlier) ? earlier : unpaid;
            }
        }
        if (unpaid != null) {
            unpaid.cost += line.cost;
            line.cost = 0;
        } else if (line.first == null || line.cost > 0) {
            paying.add(line);
        }
        lines.add(line);
    }

    /** More charges than one call takes, which needs dozens of groups, go in several calls. */
    private boolean decide(List<Line> paying) {
        boolean allowed = true;
        for (int from = 0; from < paying.size(); from += Limiter.MAX_CHARGES) {
            allowed &= decideTogether(paying.subList(from, Math.min(paying.size(), from + Limiter.MAX_CHARGES)));
        }
        if (!allowed && paying.size() > Limiter.MAX_CHARGES) {
            paying.forEach(line -> line.decision().settle(0));
        }
        return allowed;
    }

    private boolean decideTogether(List<Line> paying) {
        List<Charge> charges = new ArrayList<>(paying.size());
        int group = 0;
        for (int i = 0; i < paying.size(); i++) {
            Line line = paying.get(i);
            group += i > 0 && paying.get(i - 1).match.equals(line.match) ? 0 : 1;
            Charge charge = line.bucket.charge(line.cost);
            charges.add(line.rule().shadow() ? Limiter.shadow(charge, group) : charge);
        }
        long start = System.nanoTime();
        Decision whole = limiter.tryConsumeAll(charges);
        storeNanos += System.nanoTime() - start;
        List<Decision> parts = whole.parts();
        for (int i = 0; i < paying.size(); i++) {
            paying.get(i).decision = parts.get(i);
        }
        return whole.allowed();
    }

    private void report(Match match, boolean allowed, Observer observer) {
        Line line = leading(candidate -> candidate.match.equals(match));
        if (line == null) {
            observer.observe(match, RuleResult.EXEMPT, null);
        } else if (line.answered() && !line.decision().allowed()) {
            observer.observe(
                    match, line.rule().shadow() ? RuleResult.SHADOW_REJECTED : RuleResult.REJECTED, line.decision());
        } else if (line.answered() && allowed) {
            observer.observe(match, RuleResult.ALLOWED, line.decision());
        }
    }

    /** Returns every line so far, which the caller must not change. */
    public List<Line> lines() {
        return lines;
    }

    /** Returns the enforced line that a response describes: the longest wait, else the least remaining. */
    public @Nullable Line leading() {
        return leading(line -> !line.rule().shadow());
    }

    public @Nullable Line leading(Predicate<Line> among) {
        Line leading = null;
        for (int i = 0; i < lines.size(); i++) {
            Line line = lines.get(i);
            leading = among.test(line) && line.outranks(leading) ? line : leading;
        }
        return leading;
    }

    /** Returns the wait that a retry needs for the charges of earlier points, which stand and will be made again. */
    public Duration waitForEarlierCharges() {
        Duration longest = Duration.ZERO;
        for (Line line : lines.subList(0, latestRound)) {
            if (!line.rule().shadow() && line.answered() && line.decision().remaining() < line.cost) {
                Duration wait = line.bucket.peek(line.cost).retryAfter();
                longest = wait.compareTo(longest) > 0 ? wait : longest;
            }
        }
        return longest;
    }

    /** Returns the time spent in the store so far. */
    public long storeNanos() {
        return storeNanos;
    }

    /** Tells whether Redis failed to decide some charge. */
    public boolean storeFailed() {
        for (int i = 0; i < lines.size(); i++) {
            Line line = lines.get(i);
            if (!line.answered() || line.decision().source() == Source.INSURANCE) {
                return true;
            }
        }
        return false;
    }

    /** Tells whether some charge is given back for some outcomes. */
    public boolean dependsOnOutcome() {
        for (int i = 0; i < lines.size(); i++) {
            if (!lines.get(i).rule().count().all()) {
                return true;
            }
        }
        return false;
    }

    /**
     * Gives back each charge for which no rule on its bucket counts the request's outcome. If the outcome changes, call
     * it again: what now counts is taken again.
     */
    public void chargeOnly(Predicate<Count> counts) {
        List<Line> standing = new ArrayList<>(lines.size());
        for (Line line : lines) {
            if (line.rule().count().all() || counts.test(line.rule().count())) {
                standing.add(line.payer());
            }
        }
        for (Line line : lines) {
            boolean stands = standing.contains(line.payer());
            if (line.decision != null && (!stands || line.givenBack)) {
                line.givenBack = !stands;
                line.decision.settle(stands ? line.cost : 0);
            }
        }
    }

    /** Corrects what each bucket of some lines was charged. Returns whether there were any, and all now stand so. */
    public boolean settle(Predicate<Line> which, long realCost) {
        List<Line> payers = lines.stream().filter(which).map(Line::payer).toList();
        boolean settled = !payers.isEmpty();
        for (Line line : lines) {
            if (line.decision != null && payers.contains(line.payer())) {
                long cost = line.first == null ? realCost : 0;
                settled &= line.decision.settle(cost);
                line.cost = cost;
            }
        }
        return settled;
    }
}
