package dev.ratelimit.internal.shedding;

import java.util.Objects;
import java.util.concurrent.atomic.AtomicReference;
import org.jspecify.annotations.Nullable;

/** One admitted request's place among those in progress. Thread-safe, and ending it again does nothing. */
public final class Ticket {
    /** What a request's latency says about its route. */
    public enum Result {
        SUCCEEDED,
        FAILED,
        /** It was refused or had nothing to do, so its latency says nothing. */
        SKIPPED
    }

    /** Each state says whether the request counts as in progress, and whether it does so without a thread. */
    enum State {
        ON_A_THREAD(1, 0),
        SUSPENDED(1, 1),
        AWAITING_CLIENT(0, 0),
        /** Suspended on a route that waits for events, as a long poll does. */
        AWAITING_EVENT(0, 0),
        ENDED(0, 0);

        final int inProgress;
        final int suspended;

        State(int inProgress, int suspended) {
            this.inProgress = inProgress;
            this.suspended = suspended;
        }
    }

    static final int NO_CLIENT = -1;

    /** An asynchronous route that usually takes longer than this many seconds is taken to wait, and not to work. */
    private static final double LONGEST_ASYNCHRONOUS_WORK = 1;

    final @Nullable RouteLatency route;
    final double start;
    final int inProgressAtStart;
    final int clientSlots;

    private final LoadShedder shedder;
    private final boolean shed;
    private final AtomicReference<State> state = new AtomicReference<>(State.ON_A_THREAD);
    private volatile double awaitedClient;

    Ticket(
            LoadShedder shedder,
            @Nullable RouteLatency route,
            double start,
            int inProgressAtStart,
            int clientSlots,
            boolean shed) {
        this.shedder = shedder;
        this.route = route;
        this.start = start;
        this.inProgressAtStart = inProgressAtStart;
        this.clientSlots = clientSlots;
        this.shed = shed;
    }

    /** Tells whether only shadow mode has let the request in. */
    public boolean wouldBeShed() {
        return shed;
    }

    /** Returns how many seconds its route usually takes, or 0 if that is not known yet. */
    public double usualLatency() {
        return route == null ? 0 : route.usual();
    }

    /** The request has given its thread back, and goes on asynchronously. */
    public void suspend() {
        double usual = usualLatency();
        move(
                State.ON_A_THREAD,
                usual > 0 && usual <= LONGEST_ASYNCHRONOUS_WORK ? State.SUSPENDED : State.AWAITING_EVENT);
    }

    /** Runs something that waits for the client. That time is not the service's, and the request does not count meanwhile. */
    public <T extends @Nullable Object, E extends Exception> T awaitingClient(Wait<T, E> wait) throws E {
        State before = Objects.requireNonNull(state.get());
        if (before.inProgress == 0 || !move(before, State.AWAITING_CLIENT)) {
            return wait.run();
        }
        double since = shedder.now();
        try {
            return wait.run();
        } finally {
            double sum = awaitedClient + shedder.now() - since;
            awaitedClient = sum;
            move(State.AWAITING_CLIENT, before);
        }
    }

    /** Something that blocks. */
    @FunctionalInterface
    public interface Wait<T extends @Nullable Object, E extends Exception> {
        T run() throws E;
    }

    /** The service has done its part: the request has ended, or its answer has begun to leave. */
    public void end(Result result) {
        State before = Objects.requireNonNull(state.getAndSet(State.ENDED));
        if (before != State.ENDED) {
            shedder.moved(this, before, State.ENDED);
            shedder.ended(
                    this,
                    before == State.AWAITING_CLIENT ? Result.SKIPPED : result,
                    awaitedClient,
                    before.inProgress > 0);
        }
    }

    private boolean move(State from, State to) {
        boolean moved = state.compareAndSet(from, to);
        if (moved) {
            shedder.moved(this, from, to);
        }
        return moved;
    }
}
