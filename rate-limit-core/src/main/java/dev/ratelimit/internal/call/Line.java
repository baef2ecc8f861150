package dev.ratelimit.internal.call;

import dev.ratelimit.Limit;
import dev.ratelimit.internal.algorithm.Micros;
import dev.ratelimit.internal.call.Waiter.State;
import dev.ratelimit.internal.charge.BudgetDecision;
import dev.ratelimit.internal.limiter.Limiter;
import dev.ratelimit.internal.store.Background;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * The calls of one instance that wait for the same buckets, in the order in which they came. It holds no thread.
 *
 * <p>Where only token buckets are waited for, each call reserves its tokens as it arrives. The store then fixes the order over
 * all instances, and a call whose turn is too far off is rejected at once. The first in line sleeps until its turn, and
 * then looks whether a bucket has been blocked meanwhile. If so, everybody's reservation is given back, and made again in
 * order once the block has ended.
 *
 * <p>Where a permit or a window is waited for too, nothing is reserved. The first in line asks for everything, all or
 * nothing, until it gets it. So a waiter never holds a permit, and tokens are taken at the moment when they are used.
 *
 * <p>Only the first in line ever has a timer. Each method decides under the lock, and returns what is then to be done outside
 * it. A charge is sent under the lock, without waiting, so that the store sees the calls in the order of the line.
 */
final class Line {

    /** An operator may lift a block early. */
    private static final long LONGEST_SLEEP_IN_A_BLOCK = 250_000;

    private static final long SHORTEST_POLL = 1_000;
    private static final long LONGEST_POLL = 50_000;

    private final Limiter limiter;
    private final Consumer<Line> whenEmpty;
    private final Set<Waiter> waiters = new LinkedHashSet<>();
    private final AtomicInteger signals = new AtomicInteger();
    private boolean closed;
    private long totalCost;
    private int blocks;

    /** Whether some waiter has no reservation, so that a newcomer must not make one ahead of it. */
    private boolean stalled;

    /** What the store last told the first in line: when it may go on, the rate, and why not now. */
    private long readyAt;

    private @Nullable Limit pace;
    private @Nullable BudgetDecision refusal;
    private long firstSinceNanos = System.nanoTime();

    Line(Limiter limiter, Consumer<Line> whenEmpty) {
        this.limiter = limiter;
        this.whenEmpty = whenEmpty;
    }

    /** Returns false if the line has emptied and gone, so that the caller needs a new one. */
    boolean admitToLine(Waiter waiter) {
        Runnable next;
        synchronized (this) {
            if (closed) {
                return false;
            }
            BudgetDecision why = refusal;
            if (stalled && why != null && isHopeless(waiter, totalCost)) {
                next = () -> waiter.rejectAs(why);
            } else {
                boolean asks = waiters.isEmpty() || (waiter.reserves && !stalled);
                waiters.add(waiter);
                totalCost += waiter.cost;
                stalled |= !asks;
                next = asks ? ask(waiter, false, true) : Line::nothing;
            }
        }
        next.run();
        return true;
    }

    /** Takes out a waiter whose caller has left. One that the store has yet to answer is dismissed after that. */
    void remove(Waiter waiter) {
        boolean dismiss;
        synchronized (this) {
            dismiss = waiter.state != State.GOING_ON && takeOut(waiter) && waiter.state != State.ASKING;
        }
        if (dismiss) {
            waiter.dismiss();
        }
        advance();
    }

    private boolean takeOut(Waiter waiter) {
        if (!waiters.isEmpty() && first() == waiter) {
            firstSinceNanos = System.nanoTime();
        }
        boolean present = waiters.remove(waiter);
        totalCost -= present ? waiter.cost : 0;
        return present;
    }

    private Waiter first() {
        return waiters.iterator().next();
    }

    /** Moves the line on for as long as it can. A thread that finds another at it leaves a signal, so no stack grows. */
    private void advance() {
        if (signals.getAndIncrement() == 0) {
            do {
                nextStep().run();
            } while (signals.decrementAndGet() != 0);
        }
    }

    private synchronized Runnable nextStep() {
        if (waiters.isEmpty()) {
            closed = true;
            return () -> whenEmpty.accept(this);
        }
        Waiter first = first();
        if (first.busy) {
            return Line::nothing;
        }
        first.busy = true;
        long early = first.notBefore - limiter.waitingClock();
        if (first.state == State.CHARGED) {
            return early > 0 ? sleep(first, early) : first.mustCheckForBlock ? checkForBlock(first) : letGoOn(first);
        }
        BudgetDecision why = refusal;
        boolean outOfTime = first.timeLeft() <= 0;
        if (outOfTime && !first.wasRefused && why != null) {
            takeOut(first);
            return then(() -> first.rejectAs(why));
        }
        return ask(first, outOfTime, false);
    }

    private Runnable ask(Waiter waiter, boolean refusalIsFinal, boolean onArrival) {
        waiter.state = State.ASKING;
        waiter.busy = true;
        waiter.blocksAtAsking = blocks;
        CompletableFuture<?> answer =
                CompletableFuture.completedFuture(null).thenCompose(now -> waiter.ask(refusalIsFinal, onArrival));
        return () -> {
            var unused = answer.whenComplete((done, bug) -> {
                answered(waiter, refusalIsFinal, bug).run();
                advance();
            });
        };
    }

    private synchronized Runnable answered(Waiter waiter, boolean refusalWasFinal, @Nullable Throwable bug) {
        waiter.busy = false;
        waiter.state = State.UNCHARGED;
        if (!waiters.contains(waiter)) {
            return waiter::dismiss;
        }
        if (bug != null) {
            takeOut(waiter);
            return () -> waiter.fail(bug);
        }
        BudgetDecision why = refusal;
        if (limiter.isClosed() && why != null) {
            // A closed store cannot answer, and failing open would let the whole line go at once.
            takeOut(waiter);
            waiter.dropCharges();
            return () -> waiter.rejectAs(why);
        }
        if (!waiter.charges().rejected()) {
            return charged(waiter);
        }
        if (refusalWasFinal) {
            takeOut(waiter);
            return () -> waiter.conclude(Line::nothing);
        }
        return waiter.mayOutwaitRefusal() ? refused(waiter) : ask(waiter, true, false);
    }

    private Runnable charged(Waiter waiter) {
        if (waiter.blocksAtAsking != blocks) {
            waiter.dropCharges();
            stalled = true;
            return Line::nothing;
        }
        long untilTurn = waiter.untilTurn();
        waiter.state = State.CHARGED;
        waiter.notBefore = limiter.waitingClock() + untilTurn;
        waiter.mustCheckForBlock = untilTurn > 0;
        if (!stalled || !waiter.reserves || first() != waiter) {
            return Line::nothing;
        }
        // What held the line up is over, so the others can have their turns fixed too.
        stalled = false;
        return all(waiters.stream()
                .filter(other -> other.state == State.UNCHARGED)
                .map(other -> ask(other, false, false))
                .toList());
    }

    private Runnable refused(Waiter waiter) {
        stalled = true;
        if (first() != waiter) {
            return Line::nothing;
        }
        waiter.wasRefused = true;
        waiter.busy = true;
        long refusedFor = waiter.refusedFor();
        readyAt = limiter.waitingClock() + refusedFor;
        pace = waiter.pace();
        refusal = waiter.charges().leading();
        if (!waiter.isBlocked()) {
            return refusedFor > 0 ? sleep(waiter, refusedFor) : poll(waiter);
        }
        long sleep = limiter.hasManualClock() ? refusedFor : Math.min(refusedFor, LONGEST_SLEEP_IN_A_BLOCK);
        return all(List.of(rejectTheHopeless(), sleep(waiter, sleep)));
    }

    private Runnable rejectTheHopeless() {
        List<Runnable> rejections = new ArrayList<>();
        BudgetDecision why = refusal;
        long costAhead = 0;
        for (Waiter waiter : List.copyOf(waiters)) {
            if (why != null && !waiter.busy && waiter.state == State.UNCHARGED && isHopeless(waiter, costAhead)) {
                takeOut(waiter);
                rejections.add(() -> waiter.rejectAs(why));
            } else {
                costAhead += waiter.cost;
            }
        }
        return all(rejections);
    }

    /** Even if the bucket is full when the line moves again, and no other instance wants any of it, its turn is too late. */
    private boolean isHopeless(Waiter waiter, long costAhead) {
        Limit rate = pace;
        double toEarn = rate == null ? 0 : Math.max(0, costAhead + waiter.cost - rate.capacity());
        double earning = rate == null ? 0 : toEarn * 1e6 / rate.tokensPerSecond();
        return Math.max(0, readyAt - limiter.waitingClock()) + earning > waiter.timeLeft();
    }

    private Runnable sleep(Waiter waiter, long micros) {
        return () -> limiter.after(Micros.toDuration(micros), () -> wake(waiter));
    }

    /**
     * Nobody tells of a permit that another instance releases, so the first in line asks: often at first, since short calls
     * end soon, and then less. It is not told of this instance's releases either, which would starve the others.
     */
    private Runnable poll(Waiter waiter) {
        long soFar = (System.nanoTime() - firstSinceNanos) / 1000;
        long micros = Math.max(SHORTEST_POLL, Math.min(Math.min(soFar / 8, LONGEST_POLL), waiter.timeLeft()));
        return () -> Background.after(Micros.toDuration(micros)).execute(() -> wake(waiter));
    }

    private void wake(Waiter waiter) {
        synchronized (this) {
            waiter.busy = false;
        }
        advance();
    }

    private Runnable checkForBlock(Waiter waiter) {
        waiter.mustCheckForBlock = false;
        return () -> {
            CompletableFuture<Boolean> found = waiter.findsBlock();
            var unused = found.whenCompleteAsync(
                    (blocked, bug) -> {
                        if (bug == null && blocked) {
                            dropReservations();
                        }
                        wake(waiter);
                    },
                    Background.unlessDone(found, Background.ANSWERS));
        };
    }

    private synchronized void dropReservations() {
        blocks++;
        stalled = true;
        for (Waiter waiter : waiters) {
            if (waiter.state == State.CHARGED) {
                waiter.state = State.UNCHARGED;
                waiter.dropCharges();
            }
        }
    }

    private Runnable letGoOn(Waiter waiter) {
        waiter.state = State.GOING_ON;
        return () -> waiter.conclude(() -> {
            synchronized (this) {
                takeOut(waiter);
            }
            advance();
        });
    }

    private static void nothing() {}

    private Runnable then(Runnable task) {
        return all(List.of(task, this::advance));
    }

    private static Runnable all(List<Runnable> tasks) {
        return () -> tasks.forEach(Runnable::run);
    }
}
