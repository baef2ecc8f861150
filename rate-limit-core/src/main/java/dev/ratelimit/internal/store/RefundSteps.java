package dev.ratelimit.internal.store;

import java.util.List;
import java.util.concurrent.CompletableFuture;

/**
 * Finishes a refund from deep in a long log, which Redis does in short steps so that its other clients do not wait.
 * The tokens count as used until the last step, so stopping early never admits too much.
 */
public final class RefundSteps extends StoreWrapper {

    /** Several times what the longest log takes; it ends a chase after a log that grows as fast as the steps go. */
    private static final int MAX_STEPS = 2_000;

    public RefundSteps(Store store) {
        super(store);
    }

    @Override
    public List<Reading> charge(List<Claim> claims) {
        return store.charge(claims);
    }

    @Override
    public CompletableFuture<List<Reading>> chargeAsync(List<Claim> claims) {
        return store.chargeAsync(claims);
    }

    @Override
    public OperationResult apply(Claim claim, Operation operation) {
        OperationResult result = store.apply(claim, operation);
        boolean blockExpired = result.reading().blockExpired();
        for (int step = 1; result.gapAfter() != OperationResult.NO_GAP && step < MAX_STEPS; step++) {
            OperationResult next = store.apply(claim.costing(0), new Operation.Refund(source(), result.gapAfter()));
            blockExpired |= next.reading().blockExpired();
            result = new OperationResult(
                    next.reading().withBlockExpired(blockExpired),
                    result.changed(),
                    result.moved(),
                    null,
                    next.gapAfter());
        }
        return result;
    }

    /** Takes the first step only, which is the whole refund of a charge made a moment ago. */
    @Override
    public CompletableFuture<?> applyAsync(Claim claim, Operation operation) {
        return store.applyAsync(claim, operation);
    }
}
