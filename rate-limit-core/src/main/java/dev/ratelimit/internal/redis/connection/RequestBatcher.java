package dev.ratelimit.internal.redis.connection;

import dev.ratelimit.StoreException;
import dev.ratelimit.internal.redis.protocol.Call;
import dev.ratelimit.internal.redis.protocol.Failures;
import dev.ratelimit.internal.redis.protocol.RedisRequest;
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
 * <p>Callers add to a queue, and the connection's event loop empties it into a round trip: the calls that go out in one
 * write. A lone request so leaves at once, and those that arrive while a round trip is out share the next. That waits for
 * the reply if Redis is near, since a call costs both sides as much as ten claims. It does not wait if Redis is far, or
 * once enough have gathered. Everything but {@link #submit} and {@link #divertAll} runs on that loop, so calls leave in
 * order.
 */
public final class RequestBatcher {

    public static final int MAX_QUEUED = 1 << 16;

    private static final int MAX_CLAIMS_A_ROUND_TRIP = 256;
    private static final int MAX_ROUND_TRIPS = 8;
    private static final int WORTH_A_ROUND_TRIP = 16;
    private static final long LATENCY_NANOS_A_ROUND_TRIP = 150_000;

    private final Queue<RedisRequest> queue = new ConcurrentLinkedQueue<>();
    private final AtomicInteger queued = new AtomicInteger();
    private final AtomicInteger roundTrips = new AtomicInteger();
    private final AtomicBoolean scheduled = new AtomicBoolean();
    private final Executor eventLoop;
    private final Consumer<List<Call>> send;
    private volatile Sharding sharding;

    /** Grows with the round trips, so that many callers share few large calls rather than many small ones. */
    private volatile int worthARoundTrip = WORTH_A_ROUND_TRIP;

    private volatile long shortestRoundTripNanos = Long.MAX_VALUE;
    private volatile @Nullable Consumer<RedisRequest> diversion;

    RequestBatcher(Executor eventLoop, Sharding sharding, Consumer<List<Call>> send) {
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

    void submit(RedisRequest request) {
        if (queued.incrementAndGet() > MAX_QUEUED) {
            queued.decrementAndGet();
            request.fail(new StoreException(MAX_QUEUED + " requests are already waiting for Redis", null));
            return;
        }
        queue.add(request);
        Consumer<RedisRequest> elsewhere = diversion;
        if (elsewhere != null) {
            divertAll(elsewhere);
        } else if (maySend() && !scheduled.get() && scheduled.compareAndSet(false, true)) {
            try {
                eventLoop.execute(this::runScheduled);
            } catch (RejectedExecutionException e) {
                StoreException shutDown = new StoreException("The Redis client has been shut down", e);
                divertAll(unsent -> unsent.fail(shutDown));
            }
        }
    }

    /** Called when a round trip's last call has been answered. */
    void answered(long roundTripNanos) {
        if (roundTripNanos < shortestRoundTripNanos) {
            shortestRoundTripNanos = roundTripNanos;
        }
        roundTrips.decrementAndGet();
        sendQueued();
    }

    /** Called, while a round trip is being sent, in place of its reply. */
    void notSent() {
        roundTrips.decrementAndGet();
    }

    /** Hands on what is queued, and whatever is submitted from now on. */
    void divertAll(Consumer<RedisRequest> elsewhere) {
        diversion = elsewhere;
        for (RedisRequest request = poll(); request != null; request = poll()) {
            elsewhere.accept(request);
        }
    }

    /** Fails the requests that were queued before some reading of the {@link WaitClock}. */
    void failQueuedBefore(long reading, StoreException cause) {
        for (RedisRequest oldest = queue.peek(); oldest != null && oldest.queuedAt < reading; oldest = queue.peek()) {
            if (queue.remove(oldest)) {
                queued.decrementAndGet();
                oldest.fail(cause);
            }
        }
    }

    private boolean maySend() {
        int out = roundTrips.get();
        return out == 0
                || (out < MAX_ROUND_TRIPS
                        && (queued.get() >= worthARoundTrip
                                || out < shortestRoundTripNanos / LATENCY_NANOS_A_ROUND_TRIP));
    }

    private void runScheduled() {
        scheduled.set(false);
        sendQueued();
    }

    private void sendQueued() {
        while (diversion == null && maySend() && !queue.isEmpty()) {
            List<Call> roundTrip = nextCalls();
            if (!roundTrip.isEmpty()) {
                roundTrips.incrementAndGet();
                send.accept(roundTrip);
            }
        }
    }

    private List<Call> nextCalls() {
        List<Call> roundTrip = new ArrayList<>();
        Map<Object, Call> openCalls = new HashMap<>();
        Sharding shards = sharding;
        int claims = 0;
        RedisRequest request;
        while (claims < MAX_CLAIMS_A_ROUND_TRIP && (request = poll()) != null) {
            claims += request.weight();
            try {
                place(request, shards, openCalls, roundTrip);
            } catch (RuntimeException | Error e) {
                // It has left the queue, and its caller waits without a timeout.
                request.fail(Failures.of("Redis", e));
            }
        }
        worthARoundTrip = Math.max(WORTH_A_ROUND_TRIP, (worthARoundTrip + claims * 3 / 4) / 2);
        return roundTrip;
    }

    private static void place(
            RedisRequest request, Sharding shards, Map<Object, Call> openCalls, List<Call> roundTrip) {
        Object shard = shards.shardOf(request.keys);
        if (shard == null) {
            request.answer.complete(RedisRequest.Answer.KEYS_ARE_APART);
        } else if (request.travelsAlone()) {
            // Later requests for the shard start a new call, so that none overtakes this one.
            openCalls.remove(shard);
            roundTrip.add(new Call(request));
        } else {
            Call open = openCalls.get(shard);
            if (open == null || !open.tryAdd(request)) {
                Call call = new Call(request);
                openCalls.put(shard, call);
                roundTrip.add(call);
            }
        }
    }

    private @Nullable RedisRequest poll() {
        RedisRequest request = queue.poll();
        if (request != null) {
            queued.decrementAndGet();
        }
        return request;
    }
}
