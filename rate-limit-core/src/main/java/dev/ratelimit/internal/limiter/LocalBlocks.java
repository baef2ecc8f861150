package dev.ratelimit.internal.limiter;

import dev.ratelimit.Bucket;
import dev.ratelimit.Charge;
import dev.ratelimit.Decision;
import dev.ratelimit.Source;
import dev.ratelimit.StoreException;
import dev.ratelimit.internal.algorithm.Micros;
import dev.ratelimit.internal.event.Events;
import dev.ratelimit.internal.memory.MemoryStore;
import java.time.Duration;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Blocks that the store could not be told of, and that so hold on this instance alone. Thread-safe. */
public final class LocalBlocks {

    private static final int MAX_KEYS = 10_000;

    private final MemoryStore store;
    private final Limiter local;

    public LocalBlocks(Limiter shared) {
        store = new MemoryStore(Source.INSURANCE, MAX_KEYS, Micros.clock(shared.clock()));
        local = new Limiter(store, new Events(), shared.clock());
    }

    /** Returns false if it already has as many as it keeps. */
    public boolean block(Bucket bucket, Duration time) {
        if (store.size() >= MAX_KEYS) {
            store.sweep();
        }
        try {
            local.bucket(bucket.key(), bucket.limit()).block(time);
            return true;
        } catch (StoreException full) {
            return false;
        }
    }

    /** Returns an answer to each charge if one of their buckets is blocked here, and else null. */
    public @Nullable List<BucketDecision> refusals(List<Charge> charges) {
        if (store.size() == 0) {
            return null;
        }
        List<BucketDecision> peeks = charges.stream()
                .map(charge -> local.bucket(
                                charge.bucket().key(), charge.bucket().limit())
                        .peekAsync(charge.cost())
                        .join())
                .toList();
        return peeks.stream().anyMatch(peek -> peek.reason() == Decision.Reason.BLOCKED) ? peeks : null;
    }
}
