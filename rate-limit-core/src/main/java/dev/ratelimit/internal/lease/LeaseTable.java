package dev.ratelimit.internal.lease;

import dev.ratelimit.internal.algorithm.Micros;
import dev.ratelimit.internal.store.Background;
import dev.ratelimit.internal.store.Store;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Executor;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.BiFunction;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/** A bounded number of keys in recent use. While there are any, a background round ends leases and drops idle keys. */
final class LeaseTable {

    /** A round waits after this many refunds, so that requests never queue behind thousands. */
    private static final int REFUNDS_AT_ONCE = 64;

    private final ConcurrentHashMap<String, LeasedKey> keys = new ConcurrentHashMap<>();
    private final AtomicBoolean roundDue = new AtomicBoolean();
    private final Store store;
    private final long lifetime;
    private final int maxKeys;
    private final LongSupplier clock;
    private final Executor nextRound;
    private volatile boolean closed;

    LeaseTable(Store store, long lifetime, int maxKeys, LongSupplier clock) {
        this.store = store;
        this.lifetime = lifetime;
        this.maxKeys = maxKeys;
        this.clock = clock;
        long pause = Math.max(10_000, Math.min(lifetime / 4, 250_000));
        this.nextRound = Background.after(Micros.toDuration(pause));
    }

    @Nullable
    LeasedKey find(String key) {
        return keys.get(key);
    }

    /** Returns null if there is no room. */
    @Nullable
    LeasedKey findOrAdd(String key) {
        LeasedKey known = keys.get(key);
        if (known != null || closed || keys.size() >= maxKeys) {
            return known;
        }
        LeasedKey added = new LeasedKey(store, lifetime, clock.getAsLong());
        known = keys.putIfAbsent(key, added);
        scheduleRound();
        return known == null ? added : known;
    }

    /** Gives back the key's tokens ahead of this thread's later calls, and forgets its use. */
    void drop(String key) {
        LeasedKey known = keys.get(key);
        if (known != null) {
            var unused = drop(key, known);
        }
    }

    int size() {
        return keys.size();
    }

    /** Returns once the store has answered, or failed, every refund. */
    void close() {
        closed = true;
        refundEach(this::drop);
    }

    private @Nullable CompletableFuture<?> drop(String key, LeasedKey known) {
        CompletableFuture<?> refund = known.drop();
        keys.remove(key, known);
        return refund;
    }

    private void scheduleRound() {
        if (!roundDue.get() && !roundDue.getAndSet(true)) {
            nextRound.execute(this::round);
        }
    }

    private void round() {
        try {
            refundEach((key, known) -> {
                long now = clock.getAsLong();
                return known.isIdle(now) ? drop(key, known) : known.endLeaseIfOver(now);
            });
        } finally {
            roundDue.set(false);
            if (!closed && !keys.isEmpty()) {
                scheduleRound();
            }
        }
    }

    private void refundEach(BiFunction<String, LeasedKey, @Nullable CompletableFuture<?>> step) {
        List<CompletableFuture<?>> refunds = new ArrayList<>();
        keys.forEach((key, known) -> {
            CompletableFuture<?> refund = step.apply(key, known);
            if (refund != null) {
                refunds.add(refund);
                if (refunds.size() == REFUNDS_AT_ONCE) {
                    await(refunds);
                }
            }
        });
        await(refunds);
    }

    private static void await(List<CompletableFuture<?>> refunds) {
        refunds.forEach(refund -> refund.handle((answer, failure) -> true).join());
        refunds.clear();
    }
}
