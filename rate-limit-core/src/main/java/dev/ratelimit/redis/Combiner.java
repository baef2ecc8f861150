package dev.ratelimit.redis;

import dev.ratelimit.StoreException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.Executor;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Turns requests into calls, with no timer.
 *
 * <p>Callers add to a queue, and the connection's event loop empties it into a flight: the calls that go out in one
 * write. A lone request so leaves at once, and those that arrive while a flight is out share the next. That waits for
 * the landing if Redis is near, since a call costs both sides as much as ten claims. It does not wait if Redis is far, or
 * once enough have gathered. Everything but {@link #submit} and {@link #failAll} runs on that loop, so calls leave in
 * order.
 */
final class Combiner {

    private static final int MAX_QUEUED = 1 << 16;
    private static final int MAX_CLAIMS_A_FLIGHT = 256;
    private static final int MAX_FLIGHTS = 8;
    private static final int WORTH_A_FLIGHT = 16;
    private static final long ROUND_TRIP_NANOS_A_FLIGHT = 150_000;

    private final Queue<Request> queue = new ConcurrentLinkedQueue<>();
    private final AtomicInteger queued = new AtomicInteger();
    private final AtomicInteger flights = new AtomicInteger();
    private final AtomicBoolean scheduled = new AtomicBoolean();
    private final Executor eventLoop;
    private final Consumer<List<Call>> send;
    private volatile long shortestRoundTripNanos = Long.MAX_VALUE;
    private volatile @Nullable StoreException failure;

    Combiner(Executor eventLoop, Consumer<List<Call>> send) {
        this.eventLoop = eventLoop;
        this.send = send;
    }

    void submit(Request request) {
        if (queued.incrementAndGet() > MAX_QUEUED) {
            queued.decrementAndGet();
            request.answer.completeExceptionally(
                    new StoreException(MAX_QUEUED + " requests are already waiting for Redis", null));
            return;
        }
        queue.add(request);
        StoreException failed = failure;
        if (failed != null) {
            failAll(failed);
        } else if (mayTakeOff() && !scheduled.get() && scheduled.compareAndSet(false, true)) {
            try {
                eventLoop.execute(this::runScheduled);
            } catch (RejectedExecutionException e) {
                failAll(new StoreException("The Redis client has been shut down", e));
            }
        }
    }

    /** Called when a flight's last call has been answered. */
    void landed(long roundTripNanos) {
        if (roundTripNanos < shortestRoundTripNanos) {
            shortestRoundTripNanos = roundTripNanos;
        }
        flights.decrementAndGet();
        takeOff();
    }

    /** Fails what is queued, and whatever is submitted from now on. */
    void failAll(StoreException cause) {
        failure = cause;
        for (Request request = poll(); request != null; request = poll()) {
            request.answer.completeExceptionally(cause);
        }
    }

    private boolean mayTakeOff() {
        int out = flights.get();
        return out == 0
                || (out < MAX_FLIGHTS
                        && (queued.get() >= WORTH_A_FLIGHT
                                || out < shortestRoundTripNanos / ROUND_TRIP_NANOS_A_FLIGHT));
    }

    private void runScheduled() {
        scheduled.set(false);
        takeOff();
    }

    private void takeOff() {
        while (mayTakeOff() && !queue.isEmpty()) {
            List<Call> flight = board();
            if (!flight.isEmpty()) {
                flights.incrementAndGet();
                send.accept(flight);
            }
        }
    }

    private List<Call> board() {
        List<Call> flight = new ArrayList<>();
        Map<Integer, Call> openCalls = new HashMap<>();
        long now = System.nanoTime();
        int claims = 0;
        Request request;
        while (claims < MAX_CLAIMS_A_FLIGHT && (request = poll()) != null) {
            if (request.answer.isDone()) {
                continue;
            }
            if (now - request.deadlineNanos >= 0) {
                request.answer.completeExceptionally(
                        new StoreException("The deadline passed before Redis was asked", null));
                continue;
            }
            claims += request.keys.size();
            // Later requests for the slot start a new call, so that none overtakes this one.
            if (request.travelsAlone()) {
                openCalls.remove(request.slot);
                flight.add(new Call(request));
                continue;
            }
            Call open = openCalls.get(request.slot);
            if (open == null || !open.tryAdd(request)) {
                Call call = new Call(request);
                openCalls.put(request.slot, call);
                flight.add(call);
            }
        }
        return flight;
    }

    private @Nullable Request poll() {
        Request request = queue.poll();
        if (request != null) {
            queued.decrementAndGet();
        }
        return request;
    }
}
