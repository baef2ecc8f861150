package dev.ratelimit.internal.call;

import dev.ratelimit.internal.charge.BudgetDecision;
import dev.ratelimit.internal.charge.Facts;
import dev.ratelimit.internal.charge.Facts.Milestone;
import dev.ratelimit.internal.charge.Outcome;
import dev.ratelimit.internal.charge.RequestCharges;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Executor;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/**
 * One call under its limits: it is admitted once, perhaps after a wait, and ended once. Each step has a blocking form and
 * one that never blocks, and they can be mixed. Any thread may end it, and only the first to do so counts.
 */
public final class LimitedCall {

    private static final CompletableFuture<?> DONE = CompletableFuture.completedFuture(null);

    private final CallTerms terms;

    /** Exactly one of these two is set, since a call that waits is charged afresh at each attempt. */
    private final @Nullable RequestCharges charges;

    private final @Nullable Waiter waiter;

    /** Completes when the latest step has, so that the next can begin. */
    private CompletableFuture<?> latest = DONE;

    private boolean ended;

    public LimitedCall(CallTerms terms, WaitingLines lines) {
        this.terms = terms;
        this.waiter = terms.waits() ? new Waiter(terms, lines) : null;
        this.charges = waiter == null
                ? new RequestCharges(terms.charging().waiting(terms.maxWaits()), terms.observer())
                : null;
    }

    /** Returns null if the call may go on. An interrupted caller gives up its place. */
    public @Nullable CallRejection admit() throws InterruptedException {
        if (waiter == null) {
            charges().admit(terms.matches());
            return rejection();
        }
        try {
            admitAsync(Runnable::run).get();
            return rejection();
        } catch (InterruptedException e) {
            giveUp();
            throw e;
        } catch (ExecutionException bug) {
            throw new IllegalStateException(bug.getCause());
        }
    }

    /**
     * Completes when {@link #rejection} is known. If that is not at once, it completes on the given executor, and the next in
     * line goes on only after what has been chained to it has run, which keeps them in order.
     */
    public CompletableFuture<?> admitAsync(Executor resume) {
        CompletableFuture<Void> decided = new CompletableFuture<>();
        synchronized (this) {
            if (ended) {
                return decided;
            }
            latest = decided;
        }
        if (waiter != null) {
            waiter.join(decided, resume);
        } else {
            CompletableFuture<?> asked = charges().updateAsync(charges().facts().matching(terms.matches()));
            var unused = asked.whenCompleteAsync(
                    (done, bug) -> Waiter.complete(decided, bug), asked.isDone() ? Runnable::run : resume);
        }
        return decided;
    }

    public @Nullable CallRejection rejection() {
        BudgetDecision shared = waiter == null ? null : waiter.sharedRefusal();
        if (shared != null) {
            return new CallRejection(shared, List.of(shared), true);
        }
        if (!charges().rejected()) {
            return null;
        }
        BudgetDecision leading = Objects.requireNonNull(charges().leading());
        boolean waited = waiter != null && (terms.waitsFor(leading.match()) || leading.isPermit());
        return new CallRejection(leading, charges().decisions(), waited);
    }

    public boolean mayWait() {
        return waiter != null;
    }

    public boolean takesPermits() {
        return charges().takesPermits() && !charges().stopped();
    }

    /** Tells whether an admitted call's end changes anything, so that it must be reported. */
    public boolean awaitsEnd() {
        return takesPermits() || charges().awaitsOutcome();
    }

    /** Returns the permits of a call whose work has yet to begin, and leaves the rest as it is. */
    public void releasePermits() {
        charges().update(charges().facts().with(Milestone.WORK_ENDED));
    }

    public void end(Outcome outcome) {
        synchronized (this) {
            if (ended) {
                return;
            }
            ended = true;
        }
        charges().update(charges().facts().with(outcome).with(Milestone.WORK_ENDED));
    }

    public CompletableFuture<?> endAsync(Outcome outcome) {
        return endWith(facts -> facts.with(outcome).with(Milestone.WORK_ENDED));
    }

    /** Ends a call that will not run after all, wherever its admission has got to. Does not wait. */
    public void giveUp() {
        var unused = endWith(facts -> facts.with(Milestone.GAVE_UP));
        if (waiter != null) {
            waiter.leave();
        }
    }

    /** Gives back all that an admitted call was charged, as if it had been rejected. */
    public CompletableFuture<?> undoAsync() {
        return endWith(facts -> facts.matching(List.of()));
    }

    private CompletableFuture<?> endWith(UnaryOperator<Facts> news) {
        CompletableFuture<?> before;
        synchronized (this) {
            if (ended) {
                return DONE;
            }
            ended = true;
            before = latest;
        }
        return before.thenCompose(
                decided -> charges().updateAsync(news.apply(charges().facts())));
    }

    private RequestCharges charges() {
        return waiter == null ? Objects.requireNonNull(charges) : waiter.charges();
    }
}
