package dev.ratelimit.spring.crossings;

import dev.ratelimit.FailurePolicy;
import dev.ratelimit.RateLimiter;
import dev.ratelimit.Source;
import dev.ratelimit.StoreException;
import dev.ratelimit.internal.algorithm.Micros;
import dev.ratelimit.internal.event.Events;
import dev.ratelimit.internal.limiter.Limiter;
import dev.ratelimit.internal.memory.MemoryStore;
import dev.ratelimit.internal.store.Claim;
import dev.ratelimit.internal.store.FailoverStore;
import dev.ratelimit.internal.store.Operation;
import dev.ratelimit.internal.store.OperationResult;
import dev.ratelimit.internal.store.Reading;
import dev.ratelimit.internal.store.Store;
import dev.ratelimit.internal.store.StoreWrapper;
import java.time.Clock;
import java.util.List;
import java.util.concurrent.CompletableFuture;

/**
 * A store that fails from one call to the next, behind the real failure policy. A real Redis cannot be switched so, since
 * the limiter finds out in the background that it is back.
 */
final class FailingStore extends StoreWrapper implements FailoverStore.Observer {

    private final Store insurance;
    private final Clock clock;
    volatile boolean down;

    FailingStore(Clock clock) {
        super(new MemoryStore(Source.MEMORY, 100_000, Micros.clock(clock)));
        this.insurance = new MemoryStore(Source.INSURANCE, 100_000, Micros.clock(clock));
        this.clock = clock;
    }

    private static StoreException outage() {
        return new StoreException("Down, as drawn", null);
    }

    RateLimiter limiter() {
        return new Limiter(new FailoverStore(this, insurance, FailurePolicy.OPEN, 1, this), new Events(), clock);
    }

    RateLimiter insurance() {
        return new Limiter(insurance, new Events(), clock);
    }

    @Override
    public List<Reading> charge(List<Claim> claims) {
        return down
                ? claims.stream()
                        .map(claim -> Reading.failed(claim.limit(), outage()))
                        .toList()
                : store.charge(claims);
    }

    @Override
    public CompletableFuture<List<Reading>> chargeAsync(List<Claim> claims) {
        return CompletableFuture.completedFuture(charge(claims));
    }

    /** A release goes through, since a lost one is repeated at a time that no case can foresee. */
    @Override
    public OperationResult apply(Claim claim, Operation operation) {
        if (down && !operation.isOnPermit()) {
            throw outage();
        }
        return store.apply(claim, operation);
    }

    @Override
    public CompletableFuture<OperationResult> applyAsync(Claim claim, Operation operation) {
        return CompletableFuture.supplyAsync(() -> apply(claim, operation), Runnable::run);
    }

    @Override
    public void storeAnswered() {}

    @Override
    public void storeFailed(String key, StoreException failure) {}

    @Override
    public void insuranceUsed(StoreException failure) {}
}
