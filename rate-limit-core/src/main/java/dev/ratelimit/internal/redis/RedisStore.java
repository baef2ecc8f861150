package dev.ratelimit.internal.redis;

import dev.ratelimit.Source;
import dev.ratelimit.StoreException;
import dev.ratelimit.internal.metering.UsageScan;
import dev.ratelimit.internal.redis.protocol.Failures;
import dev.ratelimit.internal.redis.protocol.KeySpace;
import dev.ratelimit.internal.redis.protocol.RedisRequest;
import dev.ratelimit.internal.redis.protocol.Sharding;
import dev.ratelimit.internal.redis.topology.KeyScan;
import dev.ratelimit.internal.redis.topology.RedisContext;
import dev.ratelimit.internal.redis.topology.RedisNode;
import dev.ratelimit.internal.redis.topology.Topology;
import dev.ratelimit.internal.store.Background;
import dev.ratelimit.internal.store.Claim;
import dev.ratelimit.internal.store.GiveBack;
import dev.ratelimit.internal.store.KeySearch;
import dev.ratelimit.internal.store.Operation;
import dev.ratelimit.internal.store.OperationResult;
import dev.ratelimit.internal.store.Reading;
import dev.ratelimit.internal.store.Replies;
import dev.ratelimit.internal.store.Store;
import dev.ratelimit.internal.table.Tables;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import org.jspecify.annotations.Nullable;

/**
 * Buckets in Redis: makes requests of claims, one for each shard. Callers wait with no timeout of their own, since a
 * thread that wakes late cannot tell whose fault that was. An interrupt is kept for the caller rather than turned into a
 * free pass.
 */
public final class RedisStore implements Store {

    private final Topology topology;
    private final RedisContext context;
    private final KeySpace keys;

    public RedisStore(Topology topology, RedisContext context) {
        this.topology = topology;
        this.context = context;
        this.keys = context.settings().keys();
    }

    @Override
    public List<Reading> charge(List<Claim> claims) {
        if (claims.size() > 1) {
            return Replies.await(decide(claims, topology.sharding()));
        }
        // One key is never split, so the usual request needs no future but its own.
        Claim claim = claims.get(0);
        try {
            return await(send(claims, List.of(keys.bucket(claim.key())), null)).readings();
        } catch (StoreException failure) {
            return List.of(Reading.failed(claim.limit(), failure));
        }
    }

    @Override
    public CompletableFuture<List<Reading>> chargeAsync(List<Claim> claims) {
        return decide(claims, topology.sharding()).thenApplyAsync(readings -> readings, Background.ANSWERS);
    }

    @Override
    public OperationResult apply(Claim claim, Operation operation) {
        return result(await(send(List.of(claim), keysOf(List.of(claim)), operation)));
    }

    private static OperationResult result(RedisRequest.Answer answer) {
        OperationResult result = answer.result();
        if (result == null) {
            throw Objects.requireNonNull(answer.readings().get(0).failure());
        }
        return result;
    }

    @Override
    public CompletableFuture<OperationResult> applyAsync(Claim claim, Operation operation) {
        byte[] key = keys.bucket(claim.key());
        if (operation instanceof Operation.Release) {
            context.recentReleases().add(claim, key);
        }
        return send(List.of(claim), List.of(key), operation)
                .answer
                .thenApply(answer -> operation.isOnPermit() ? OperationResult.UNREPORTED : result(answer));
    }

    @Override
    public UsageScan.Page usage(UsageScan wanted) {
        try (KeyScan scan = new KeyScan(topology, context, wanted.cursor())) {
            return new UsageReader(wanted, scan, keys).read();
        }
    }

    @Override
    public KeySearch.Page keys(KeySearch search) {
        try (KeyScan scan = new KeyScan(topology, context, search.cursor())) {
            return new KeyFinder(search, scan, keys).read();
        }
    }

    @Override
    public Tables tables() {
        return new RedisTables(topology, keys);
    }

    @Override
    public long evictions() {
        return context.availability().evictionsSeen.sum();
    }

    @Override
    public void check() {
        List<RedisRequest> probes = topology.masters().stream()
                .map(RedisNode::probe)
                .filter(Objects::nonNull)
                .toList();
        probes.forEach(RedisStore::await);
    }

    @Override
    public Source source() {
        return Source.REDIS;
    }

    @Override
    public boolean isUp() {
        return context.availability().isUp();
    }

    @Override
    public Optional<StoreException> recurringFailure() {
        return context.availability().recurringFailure();
    }

    @Override
    public boolean outlastsRestart() {
        return true;
    }

    @Override
    public void close() {
        context.availability().close();
        topology.close();
        context.connector().close();
    }

    /** Never completes exceptionally. */
    private CompletableFuture<List<Reading>> decide(List<Claim> claims, Sharding sharding) {
        List<byte[]> claimKeys = keysOf(claims);
        CompletableFuture<List<Reading>> readings = claims.size() > 1 && sharding.shardOf(claimKeys) == null
                ? decideApart(claims, claimKeys, sharding)
                : send(claims, claimKeys, null)
                        .answer
                        .thenCompose(answer -> answer.equals(RedisRequest.Answer.KEYS_ARE_APART)
                                ? decide(claims, Sharding.BY_KEY)
                                : CompletableFuture.completedFuture(answer.readings()));
        return readings.exceptionally(error -> {
            StoreException failure = Failures.of("Redis", error);
            return claims.stream()
                    .map(claim -> Reading.failed(claim.limit(), failure))
                    .toList();
        });
    }

    /**
     * Each shard takes its tokens before it is known whether the others have room. Until then they are provisional: a
     * request that finds them gone is rejected, but not banned.
     */
    private CompletableFuture<List<Reading>> decideApart(
            List<Claim> claims, List<byte[]> claimKeys, Sharding sharding) {
        List<Claim> sent = claims.stream().map(Claim::provisional).toList();
        Map<Object, List<Claim>> shards = new LinkedHashMap<>();
        for (int i = 0; i < sent.size(); i++) {
            shards.computeIfAbsent(sharding.shardOf(claimKeys.get(i)), shard -> new ArrayList<>())
                    .add(sent.get(i));
        }
        Reading[] inOrder = new Reading[sent.size()];
        return CompletableFuture.allOf(shards.values().stream()
                        .map(shard -> decide(shard, Sharding.NONE).thenAccept(readings -> {
                            for (int i = 0; i < shard.size(); i++) {
                                inOrder[sent.indexOf(shard.get(i))] = readings.get(i);
                            }
                        }))
                        .toArray(CompletableFuture<?>[]::new))
                .thenApply(all -> {
                    List<Reading> standing = GiveBack.whatCannotStand(this, sent, List.of(inOrder));
                    confirm(claims, standing);
                    return standing;
                });
    }

    /** Where a shard has failed, the failure policy may yet undo the other charges, so they stay provisional. */
    private void confirm(List<Claim> claims, List<Reading> standing) {
        boolean allAnswered = standing.stream().allMatch(reading -> reading.failure() == null);
        for (int i = 0; allAnswered && i < claims.size(); i++) {
            Claim claim = claims.get(i);
            if (!claim.isProvisional()
                    && claim.provisional().isProvisional()
                    && standing.get(i).status() == Reading.Status.CHARGED) {
                var unused = applyAsync(claim.provisional(), new Operation.Confirm(Source.REDIS));
            }
        }
    }

    private List<byte[]> keysOf(List<Claim> claims) {
        List<byte[]> claimKeys = new ArrayList<>(claims.size());
        for (Claim claim : claims) {
            claimKeys.add(keys.bucket(claim.key()));
        }
        return claimKeys;
    }

    private RedisRequest send(List<Claim> claims, List<byte[]> claimKeys, @Nullable Operation operation) {
        RedisRequest request = new RedisRequest(claims, claimKeys, operation);
        topology.submit(request);
        return request;
    }

    static RedisRequest.Answer await(RedisRequest request) {
        try {
            return Replies.await(request.answer);
        } catch (CompletionException e) {
            throw Failures.of("Redis", e);
        }
    }
}
