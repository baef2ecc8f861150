package dev.ratelimit.internal.redis.topology;

import dev.ratelimit.Source;
import dev.ratelimit.internal.redis.protocol.RedisRequest;
import dev.ratelimit.internal.store.Claim;
import dev.ratelimit.internal.store.Operation;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicReferenceArray;
import java.util.function.Consumer;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * The permits that this instance released last. A server that takes over, or restarts from a file, may have missed those
 * releases, and would refuse requests for permits that nobody holds. So each new connection repeats them, which does no
 * harm where they were not missed.
 */
public final class RecentReleases {

    /** About what Redis repeats in 40 ms, which is how long the requests behind them then wait. */
    private static final int MOST = 1 << 13;

    @SuppressWarnings("ArrayRecordComponent") // Never compared.
    private record Released(Claim claim, byte[] key, long nanos) {}

    private final AtomicReferenceArray<@Nullable Released> latest = new AtomicReferenceArray<>(MOST);
    private final AtomicInteger next = new AtomicInteger();
    private final long permitTtlNanos;

    public RecentReleases(Duration permitTtl) {
        this.permitTtlNanos = permitTtl.toNanos();
    }

    public void add(Claim claim, byte[] key) {
        latest.lazySet(next.getAndIncrement() & (MOST - 1), new Released(claim, key, System.nanoTime()));
    }

    /** Leaves out permits that have expired by now anyway. Nobody waits for the answers. */
    void repeat(Predicate<byte[]> keys, Consumer<RedisRequest> server) {
        long now = System.nanoTime();
        for (int i = 0; i < MOST; i++) {
            Released one = latest.get(i);
            if (one != null && now - one.nanos() < permitTtlNanos && keys.test(one.key())) {
                server.accept(new RedisRequest(
                        List.of(one.claim()), List.of(one.key()), new Operation.Release(Source.REDIS)));
            }
        }
    }
}
