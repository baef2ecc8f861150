package dev.ratelimit.internal.store;

import java.util.concurrent.CompletableFuture;

/**
 * Finishes a refund from deep in a long log, which Redis does in short steps so that its other clients do not wait.
 * The tokens count as used until the last step, so stopping early never admits too much. Every refund is sent with
 * {@link #applyAsync}.
 */
public final class RefundSteps extends StoreWrapper {

    /** Several times what the longest log takes; it ends a chase after a log that grows as fast as the steps go. */
    private static final int MAX_STEPS = 2_000;

    public RefundSteps(Store store) {
        super(store);
    }

    @Override
    public CompletableFuture<OperationResult> applyAsync(Claim claim, Operation operation) {
        CompletableFuture<OperationResult> first = store.applyAsync(claim, operation);
        return operation.isOnPermit() ? first : first.thenCompose(result -> finish(claim, result, 1));
    }

    private CompletableFuture<OperationResult> finish(Claim claim, OperationResult soFar, int steps) {
        if (soFar.gapAfter() == OperationResult.NO_GAP || steps == MAX_STEPS) {
            return CompletableFuture.completedFuture(soFar);
        }
        // Each step begins on a fresh stack, since a long log takes hundreds.
        return store.applyAsync(claim.costing(0), new Operation.Refund(source(), soFar.gapAfter()))
                .thenComposeAsync(next -> finish(claim, joined(soFar, next), steps + 1), Background.TASKS);
    }

    private static OperationResult joined(OperationResult first, OperationResult next) {
        boolean blockExpired = first.reading().blockExpired() || next.reading().blockExpired();
        return new OperationResult(
                next.reading().withBlockExpired(blockExpired), first.changed(), first.moved(), null, next.gapAfter());
    }
}
