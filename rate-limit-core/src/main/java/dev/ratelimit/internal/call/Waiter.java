package dev.ratelimit.internal.call;

import dev.ratelimit.Decision;
import dev.ratelimit.Limit;
import dev.ratelimit.internal.algorithm.Micros;
import dev.ratelimit.internal.charge.BudgetDecision;
import dev.ratelimit.internal.charge.Charging;
import dev.ratelimit.internal.charge.RequestCharges;
import dev.ratelimit.internal.charge.RuleResult;
import dev.ratelimit.internal.match.Match;
import dev.ratelimit.internal.rule.Budget;
import dev.ratelimit.internal.rule.CompiledRule;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.RejectedExecutionException;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** One call that may wait: its attempts at the store, and how long it has left. Its {@link Line} says when to do what. */
final class Waiter {

    /** Where a waiter stands. Its line's lock guards this. */
    enum State {
        /** It has been charged nothing. */
        UNCHARGED,
        /** A charge is on its way to the store. */
        ASKING,
        /** It has been charged, and goes on when its turn has come. */
        CHARGED,
        /** It has been told to go on, and is still first in line until it has. */
        GOING_ON
    }

    final long cost;

    /**
     * Whether it can take tokens ahead of their time. With a permit or a window to wait for as well it cannot: it would hold
     * the permit meanwhile, or use the tokens later than their turn, in a burst.
     */
    final boolean reserves;

    // The line's lock guards these too.
    State state = State.UNCHARGED;
    boolean busy;
    boolean wasRefused;
    boolean mustCheckForBlock;
    int blocksAtAsking;
    long notBefore;

    private final CallTerms terms;
    private final WaitingLines lines;
    private final long longestWait;
    private final long arrivedAt;
    private final long arrivedNanos = System.nanoTime();
    private volatile RequestCharges charges;
    private DeferredReports reports;
    private volatile @Nullable BudgetDecision sharedRefusal;
    private volatile @Nullable Line line;
    private volatile boolean left;
    private CompletableFuture<Void> decided = new CompletableFuture<>();

    /** Null while the call that joined the line has not returned, and so can still go on by itself. */
    private volatile @Nullable Executor resume;

    Waiter(CallTerms terms, WaitingLines lines) {
        this.terms = terms;
        this.lines = lines;
        this.longestWait = Micros.of(terms.longestWait());
        this.arrivedAt = lines.limiter.waitingClock();
        this.cost = waitedFor().mapToLong(Match::cost).min().orElseThrow();
        this.reserves = terms.matches().stream()
                .filter(match -> !match.rule().shadow())
                .allMatch(match -> match.budgets().stream().allMatch(budget -> letsReserve(match, budget)));
        this.reports = new DeferredReports(terms.observer());
        this.charges = new RequestCharges(terms.charging(), reports);
    }

    private boolean letsReserve(Match match, Budget budget) {
        Limit limit = budget.limit();
        return !budget.isPermit()
                && (!terms.waitsFor(match) || limit.kind() == Limit.Kind.QUOTA || Charging.canWait(limit));
    }

    private Stream<Match> waitedFor() {
        return terms.matches().stream().filter(terms::waitsFor);
    }

    void join(CompletableFuture<Void> whenDecided, Executor later) {
        decided = whenDecided;
        Line found;
        do {
            found = lines.lineFor(terms);
            line = found;
        } while (!found.admitToLine(this));
        resume = later;
        if (left) {
            found.remove(this);
        }
    }

    void leave() {
        left = true;
        Line own = line;
        if (own != null) {
            own.remove(this);
        }
    }

    RequestCharges charges() {
        return charges;
    }

    /** Returns the refusal of another in its line, if it was rejected on the strength of that. */
    @Nullable
    BudgetDecision sharedRefusal() {
        return sharedRefusal;
    }

    /** Asks the store once more. Only an attempt whose refusal is final can ban, or is announced as a rejection. */
    CompletableFuture<?> ask(boolean refusalIsFinal, boolean onArrival) {
        long waited = onArrival ? 0 : waited();
        Map<CompiledRule, Duration> ahead = new HashMap<>();
        terms.maxWaits().forEach((rule, wait) -> {
            if (reserves || rule.shadow()) {
                ahead.put(rule, Micros.toDuration(Math.max(1, Micros.of(wait) - waited)));
            }
        });
        Charging charging = terms.charging().waiting(ahead);
        reports = new DeferredReports(terms.observer());
        RequestCharges attempt = new RequestCharges(refusalIsFinal ? charging : charging.tentatively(), reports);
        charges = attempt;
        return attempt.updateAsync(attempt.facts().matching(terms.matches()));
    }

    /** A manual clock stands still while another thread holds a permit, so such a wait is also measured in real time. */
    private long waited() {
        long onTheClock = lines.limiter.waitingClock() - arrivedAt;
        return reserves ? onTheClock : Math.max(onTheClock, (System.nanoTime() - arrivedNanos) / 1000);
    }

    long timeLeft() {
        return longestWait - waited();
    }

    /** Returns the microseconds until the tokens that it has reserved are earned. */
    long untilTurn() {
        return charges.decisions().stream()
                .filter(one -> terms.waitsFor(one.match()) && !one.isPermit())
                .mapToLong(one -> Micros.of(one.decision().waitForTurn()))
                .max()
                .orElse(0);
    }

    /** Returns a token bucket that sets its pace, as the store last had it. */
    @Nullable
    Limit pace() {
        return charges.decisions().stream()
                .filter(one -> terms.waitsFor(one.match()))
                .map(one -> one.decision().limit())
                .filter(limit -> Charging.canWait(limit) && !limit.isHardBlock())
                .findFirst()
                .orElse(null);
    }

    /** Tells whether all that refused its latest attempt may pass within the time that it has left. */
    boolean mayOutwaitRefusal() {
        return refusals().allMatch(one -> {
            Decision decision = one.decision();
            Duration ownWait = terms.maxWaits().get(one.rule());
            if (decision.reason() == Decision.Reason.STORE_DOWN
                    || decision.limit().isHardBlock()) {
                return false;
            }
            if (isFullCap(one)) {
                return timeLeft() > 0;
            }
            return ownWait != null
                    && decision.reason() != Decision.Reason.NEVER_FITS
                    && Micros.of(decision.retryAfter()) <= Micros.of(ownWait) - waited();
        });
    }

    /** Returns the microseconds for which its latest attempt would surely be refused again. Nobody knows that of a permit. */
    long refusedFor() {
        return refusals()
                .filter(one -> !isFullCap(one))
                .mapToLong(one -> Micros.of(one.decision().retryAfter()))
                .max()
                .orElse(0);
    }

    boolean isBlocked() {
        return refusals().anyMatch(one -> one.decision().reason() == Decision.Reason.BLOCKED);
    }

    private Stream<BudgetDecision> refusals() {
        return charges.decisions().stream()
                .filter(one -> one.mayLead() && !one.decision().allowed());
    }

    private static boolean isFullCap(BudgetDecision one) {
        return one.isPermit() && one.decision().reason() == Decision.Reason.EXHAUSTED;
    }

    /** Tells whether a bucket has been blocked since it was charged. */
    CompletableFuture<Boolean> findsBlock() {
        return terms.charging()
                .peekAsync(charges.decisions().stream()
                        .filter(one -> terms.waitsFor(one.match()))
                        .map(one -> one.decision().bucket().charge(0))
                        .toList())
                .thenApply(peeks -> peeks.stream().anyMatch(peek -> peek.reason() == Decision.Reason.BLOCKED));
    }

    /** Gives back all that it was charged, ahead of its next attempt. */
    void dropCharges() {
        RequestCharges dropped = charges;
        charges = new RequestCharges(terms.charging(), new DeferredReports(terms.observer()));
        var unused = dropped.updateAsync(dropped.facts().matching(List.of()));
    }

    /** Lets the caller know of its latest attempt, and then runs a task. */
    void conclude(Runnable then) {
        reports.passOn();
        tell(null, then);
    }

    /** Rejects it without asking, since the store has just refused the same buckets to another. */
    void rejectAs(BudgetDecision refusal) {
        sharedRefusal = refusal;
        lines.limiter.announce(refusal.decision());
        terms.observer().onOutcome(refusal.match(), RuleResult.REJECTED, refusal.decision());
        tell(null, () -> {});
    }

    /** Ends the wait of a caller that has left, so that what it was charged can be given back. */
    void dismiss() {
        decided.complete(null);
    }

    void fail(Throwable bug) {
        tell(bug, () -> {});
    }

    private void tell(@Nullable Throwable bug, Runnable then) {
        Runnable telling = () -> {
            try {
                complete(decided, bug);
            } finally {
                then.run();
            }
        };
        try {
            Objects.<Executor>requireNonNullElse(resume, Runnable::run).execute(telling);
        } catch (RejectedExecutionException shutDown) {
            telling.run();
        }
    }

    static void complete(CompletableFuture<Void> future, @Nullable Throwable bug) {
        if (bug == null) {
            future.complete(null);
        } else {
            future.completeExceptionally(bug);
        }
    }
}
