package dev.ratelimit.internal.store;

import dev.ratelimit.internal.store.Reading.Status;
import java.util.Iterator;
import java.util.List;
import java.util.concurrent.CompletableFuture;

/** Rejects a claim whose limit is the hard block, and those that fall with it, without asking the store. */
public final class HardBlocks extends StoreWrapper {

    public HardBlocks(Store store) {
        super(store);
    }

    @Override
    public Reading charge(Claim claim) {
        return claim.limit().isHardBlock() ? unasked(claim) : store.charge(claim);
    }

    @Override
    public List<Reading> charge(List<Claim> claims) {
        if (!anyHardBlock(claims)) {
            return store.charge(claims);
        }
        List<Claim> open = stillOpen(claims);
        return merge(claims, open, open.isEmpty() ? List.of() : store.charge(open));
    }

    @Override
    public CompletableFuture<List<Reading>> chargeAsync(List<Claim> claims) {
        List<Claim> open = stillOpen(claims);
        CompletableFuture<List<Reading>> answers =
                open.isEmpty() ? CompletableFuture.completedFuture(List.of()) : store.chargeAsync(open);
        return answers.thenApply(readings -> merge(claims, open, readings));
    }

    @Override
    public OperationResult apply(Claim claim, Operation operation) {
        return needsNoStore(claim, operation)
                ? new OperationResult(unasked(claim), false, 0, null)
                : store.apply(claim, operation);
    }

    @Override
    public CompletableFuture<OperationResult> applyAsync(Claim claim, Operation operation) {
        return needsNoStore(claim, operation)
                ? CompletableFuture.completedFuture(apply(claim, operation))
                : store.applyAsync(claim, operation);
    }

    private static boolean needsNoStore(Claim claim, Operation operation) {
        return operation == Operation.Simple.PEEK && claim.limit().isHardBlock();
    }

    private static boolean anyHardBlock(List<Claim> claims) {
        for (Claim claim : claims) {
            if (claim.limit().isHardBlock()) {
                return true;
            }
        }
        return false;
    }

    private static List<Claim> stillOpen(List<Claim> claims) {
        return claims.stream()
                .filter(claim ->
                        claim.standsAmong(claims, i -> claims.get(i).limit().isHardBlock()))
                .toList();
    }

    private List<Reading> merge(List<Claim> claims, List<Claim> open, List<Reading> answers) {
        Iterator<Reading> next = answers.iterator();
        return claims.stream()
                .map(claim -> open.contains(claim) ? next.next() : unasked(claim))
                .toList();
    }

    private Reading unasked(Claim claim) {
        return Reading.withoutStore(
                source(), claim.limit().isHardBlock() ? Status.REFUSED : Status.FITS, claim.limit());
    }
}
