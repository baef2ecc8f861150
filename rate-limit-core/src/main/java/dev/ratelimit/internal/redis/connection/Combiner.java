package dev.ratelimit.internal.redis.connection;

import dev.ratelimit.StoreException;
import dev.ratelimit.internal.redis.protocol.Call;
import dev.ratelimit.internal.redis.protocol.Request;
import dev.ratelimit.internal.redis.protocol.Sharding;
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
 * once enough have gathered. Everything but {@link #submit} and {@link #divertAll} runs on that loop, so calls leave in
 * order.
 */
public final class Combiner {

    public static final int MAX_QUEUED = 1 << 16;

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
    private volatile Sharding sharding;
    private volatile long shortestRoundTripNanos = Long.MAX_VALUE;
    private volatile @Nullable Consumer<Request> diversion;

    Combiner(Executor eventLoop, Sharding sharding, Consumer<List<Call>> send) {
        this.eventLoop = eventLoop;
        this.sharding = sharding;
        this.send = send;
    }

    Sharding sharding() {
        return sharding;
    }

    synchronized void restrictTo(Sharding found) {
        sharding = sharding.orStricter(found);
    }

    void submit(Request request) {
        if (queued.incrementAndGet() > MAX_QUEUED) {
            queued.decrementAndGet();
            request.fail(new StoreException(MAX_QUEUED + " requests are already waiting for Redis", null));
            return;
        }
        queue.add(request);
        Consumer<Request> elsewhere = diversion;
        if (elsewhere != null) {
            divertAll(elsewhere);
        } else if (mayTakeOff() && !scheduled.get() && scheduled.compareAndSet(false, true)) {
            try {
                eventLoop.execute(this::runScheduled);
            } catch (RejectedExecutionException e) {
                StoreException shutDown = new StoreException("The Redis client has been shut down", e);
                divertAll(unsent -> unsent.fail(shutDown));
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

    /** Called, while a flight is being sent, in place of its landing. */
    void neverLeft() {
        flights.decrementAndGet();
    }

    /** Hands on what is queued, and whatever is submitted from now on. */
    void divertAll(Consumer<Request> elsewhere) {
        diversion = elsewhere;
        for (Request request = poll(); request != null; request = poll()) {
            elsewhere.accept(request);
        }
    }

    /** Fails the requests that were queued before some reading of the {@link WaitClock}. */
    void failQueuedBefore(long reading, StoreException cause) {
        for (Request oldest = queue.peek(); oldest != null && oldest.queuedAt < reading; oldest = queue.peek()) {
            if (queue.remove(oldest)) {
                queued.decrementAndGet();
                oldest.fail(cause);
            }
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
        while (diversion == null && mayTakeOff() && !queue.isEmpty()) {
            List<Call> flight = board();
            if (!flight.isEmpty()) {
                flights.incrementAndGet();
                send.accept(flight);
            }
        }
    }

    private List<Call> board() {
        List<Call> flight = new ArrayList<>();
        Map<Object, Call> openCalls = new HashMap<>();
        Sharding shards = sharding;
        int claims = 0;
        Request request;
        while (claims < MAX_CLAIMS_A_FLIGHT && (request = poll()) != null) {
            Object shard = shards.shardOf(request.keys);
            if (shard == null) {
                request.answer.complete(Request.Answer.KEYS_ARE_APART);
                continue;
            }
            claims += request.keys.size();
            // Later requests for the shard start a new call, so that none overtakes this one.
            if (request.travelsAlone()) {
                openCalls.remove(shard);
                flight.add(new Call(request));
                continue;
            }
            Call open = openCalls.get(shard);
            if (open == null || !open.tryAdd(request)) {
                Call call = new Call(request);
                openCalls.put(shard, call);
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
