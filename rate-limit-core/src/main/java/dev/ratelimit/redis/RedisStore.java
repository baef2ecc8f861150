package dev.ratelimit.redis;

import dev.ratelimit.Source;
import dev.ratelimit.StoreException;
import dev.ratelimit.internal.store.Background;
import dev.ratelimit.internal.store.Claim;
import dev.ratelimit.internal.store.GiveBack;
import dev.ratelimit.internal.store.Operation;
import dev.ratelimit.internal.store.Outcome;
import dev.ratelimit.internal.store.Reading;
import dev.ratelimit.internal.store.Store;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import org.jspecify.annotations.Nullable;

/** Buckets in Redis: makes requests of claims, and waits for them up to the deadline. */
final class RedisStore implements Store {

    private final Topology topology;
    private final Environment environment;
    private final KeySpace keys;
    private final long timeoutNanos;

    RedisStore(Topology topology, Environment environment) {
        this.topology = topology;
        this.environment = environment;
        this.keys = environment.settings().keys();
        this.timeoutNanos = environment.settings().timeout().toNanos();
    }

    @Override
    public List<Reading> charge(List<Claim> claims, long nanosAlreadyWaited) {
        return collect(claims, send(claims, timeoutNanos - nanosAlreadyWaited));
    }

    @Override
    public CompletableFuture<List<Reading>> chargeAsync(List<Claim> claims) {
        List<Request> requests = send(claims, timeoutNanos);
        return CompletableFuture.allOf(
                        requests.stream().map(request -> request.answer).toArray(CompletableFuture<?>[]::new))
                .orTimeout(timeoutNanos, TimeUnit.NANOSECONDS)
                .handleAsync((answered, failed) -> collect(claims, requests), Background.ANSWERS);
    }

    @Override
    public Outcome apply(Claim claim, Operation operation) {
        Request.Answer answer = await(send(claim, operation));
        Outcome outcome = answer.outcome();
        if (outcome == null) {
            throw Objects.requireNonNull(answer.readings().get(0).failure());
        }
        return outcome;
    }

    @Override
    public void applyWithoutWaiting(Claim claim, Operation operation) {
        send(claim, operation);
    }

    @Override
    public void check() {
        List<Request> probes = topology.masters().stream()
                .map(Node::probe)
                .filter(Objects::nonNull)
                .toList();
        probes.forEach(this::await);
    }

    @Override
    public Source source() {
        return Source.REDIS;
    }

    @Override
    public boolean isUp() {
        return environment.availability().isUp();
    }

    @Override
    public void close() {
        environment.availability().close();
        topology.close();
        environment.connector().close();
    }

    private Request send(Claim claim, Operation operation) {
        byte[] key = keys.bucket(claim.key());
        return send(List.of(claim), List.of(key), operation, timeoutNanos);
    }

    /** Sends one request for each slot. */
    private List<Request> send(List<Claim> claims, long nanosLeft) {
        List<byte[]> claimKeys = new ArrayList<>(claims.size());
        boolean oneSlot = true;
        for (Claim claim : claims) {
            byte[] key = keys.bucket(claim.key());
            oneSlot &= claimKeys.isEmpty() || topology.slotOf(key) == topology.slotOf(claimKeys.get(0));
            claimKeys.add(key);
        }
        if (oneSlot) {
            return List.of(send(claims, claimKeys, null, nanosLeft));
        }
        Map<Integer, List<Integer>> bySlot = new LinkedHashMap<>();
        for (int i = 0; i < claims.size(); i++) {
            bySlot.computeIfAbsent(topology.slotOf(claimKeys.get(i)), slot -> new ArrayList<>())
                    .add(i);
        }
        return bySlot.values().stream()
                .map(indexes -> send(
                        indexes.stream().map(claims::get).toList(),
                        indexes.stream().map(claimKeys::get).toList(),
                        null,
                        nanosLeft))
                .toList();
    }

    private Request send(List<Claim> claims, List<byte[]> claimKeys, @Nullable Operation operation, long nanosLeft) {
        Request request = new Request(claims, claimKeys, operation, topology.slotOf(claimKeys.get(0)), nanosLeft);
        topology.submit(request);
        return request;
    }

    private List<Reading> collect(List<Claim> claims, List<Request> requests) {
        if (requests.size() == 1) {
            return readings(requests.get(0));
        }
        Reading[] inOrder = new Reading[claims.size()];
        for (Request request : requests) {
            List<Reading> readings = readings(request);
            for (int i = 0; i < readings.size(); i++) {
                inOrder[claims.indexOf(request.claims.get(i))] = readings.get(i);
            }
        }
        return GiveBack.whatCannotStand(this, claims, List.of(inOrder));
    }

    private List<Reading> readings(Request request) {
        try {
            Request.Answer answer = await(request);
            return answer.equals(Request.Answer.KEYS_ARE_APART) ? keyByKey(request) : answer.readings();
        } catch (StoreException failure) {
            return request.claims.stream()
                    .map(claim -> Reading.failed(claim.limit(), failure))
                    .toList();
        }
    }

    private List<Reading> keyByKey(Request whole) {
        long nanosLeft = whole.deadlineNanos - System.nanoTime();
        return collect(
                whole.claims,
                whole.claims.stream()
                        .flatMap(claim -> send(List.of(claim), nanosLeft).stream())
                        .toList());
    }

    /** The wait is short and bounded, so an interrupt is kept for the caller rather than turned into a free pass. */
    private Request.Answer await(Request request) {
        boolean interrupted = false;
        try {
            while (true) {
                try {
                    return request.answer.get(request.deadlineNanos - System.nanoTime(), TimeUnit.NANOSECONDS);
                } catch (InterruptedException e) {
                    interrupted = true;
                } catch (TimeoutException e) {
                    request.answer.completeExceptionally(
                            Objects.requireNonNull(request.node).timedOut());
                } catch (ExecutionException e) {
                    throw Failures.of("Redis", e);
                }
            }
        } finally {
            if (interrupted) {
                Thread.currentThread().interrupt();
            }
        }
    }
}
