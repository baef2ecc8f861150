package dev.ratelimit.replay.simulation;

import dev.ratelimit.internal.event.Events;
import dev.ratelimit.internal.limiter.Limiter;
import dev.ratelimit.internal.memory.MemoryStore;

/**
 * The in-memory store on the log's clock. It never evicts, and is swept by its size rather than in the background, so
 * every run gives the same answers.
 */
final class ReplayStore {

    private static final long LEAST_SWEPT = 1_000;

    private final MemoryStore store;
    private final Limiter limiter;
    private long nowMicros;
    private long sweepAt = LEAST_SWEPT;
    private long mostInUse;

    ReplayStore() {
        store = MemoryStore.uncapped(() -> nowMicros);
        limiter = new Limiter(store, new Events(), null);
    }

    Limiter limiter() {
        return limiter;
    }

    void advanceTo(long micros) {
        nowMicros = micros;
        if (store.size() >= sweepAt) {
            store.sweep();
            mostInUse = Math.max(mostInUse, store.size());
            sweepAt = store.size() + Math.max(LEAST_SWEPT, store.size());
        }
    }

    /** Returns the most buckets that a sweep found not yet full again. */
    long mostInUse() {
        return mostInUse;
    }
}
