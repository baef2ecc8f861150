package dev.ratelimit.internal.lease;

import dev.ratelimit.Limit;
import dev.ratelimit.internal.store.Claim;
import dev.ratelimit.internal.store.Operation;
import dev.ratelimit.internal.store.OperationResult;
import dev.ratelimit.internal.store.Reading;
import dev.ratelimit.internal.store.Store;
import dev.ratelimit.internal.store.StoreWrapper;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/**
 * Admits requests on busy token buckets from batches that the store has granted. A batch is an ordinary claim, and what
 * is left of it an ordinary refund. Every rejection is the store's.
 */
public final class LeasingStore extends StoreWrapper {

    private static final int MAX_KEYS = 100_000;

    private final LeaseTable table;
    private final LongSupplier clock;

    public LeasingStore(Store store, long leaseMicros, LongSupplier clock) {
        this(store, new LeaseTable(store, leaseMicros, MAX_KEYS, clock), clock);
    }

    LeasingStore(Store store, LeaseTable table, LongSupplier clock) {
        super(store);
        this.table = table;
        this.clock = clock;
    }

    @Override
    public Reading charge(Claim claim) {
        Reading leased = fromLease(claim);
        return leased != null ? leased : decide(List.of(claim)).get(0);
    }

    @Override
    public List<Reading> charge(List<Claim> claims) {
        Reading leased = claims.size() == 1 ? fromLease(claims.get(0)) : null;
        return leased != null ? List.of(leased) : decide(claims);
    }

    @Override
    public CompletableFuture<List<Reading>> chargeAsync(List<Claim> claims) {
        return areLeasable(claims)
                ? decideAsync(new LeasedCharge(claims, table, store, clock))
                : store.chargeAsync(claims).thenApply(readings -> dropRefused(claims, readings));
    }

    @Override
    public OperationResult apply(Claim claim, Operation operation) {
        if (!operation.writes()) {
            return store.apply(claim, operation);
        }
        table.drop(claim.key());
        try {
            return store.apply(claim, operation);
        } finally {
            // Another thread may have taken a batch just ahead of the write.
            table.drop(claim.key());
        }
    }

    @Override
    public CompletableFuture<OperationResult> applyAsync(Claim claim, Operation operation) {
        if (!operation.writes() || operation.isOnPermit()) {
            return store.applyAsync(claim, operation);
        }
        table.drop(claim.key());
        return store.applyAsync(claim, operation).whenComplete((result, failure) -> table.drop(claim.key()));
    }

    @Override
    public void close() {
        try {
            table.close();
        } finally {
            store.close();
        }
    }

    private @Nullable Reading fromLease(Claim claim) {
        LeasedKey key = table.find(claim.key());
        Lease lease = key == null ? null : key.lease();
        return lease != null && isLeasable(claim) ? lease.take(claim, clock.getAsLong()) : null;
    }

    private List<Reading> decide(List<Claim> claims) {
        if (!areLeasable(claims)) {
            return dropRefused(claims, store.charge(claims));
        }
        LeasedCharge charge = new LeasedCharge(claims, table, store, clock);
        while (!charge.isDecided()) {
            charge.hear(store.charge(charge.question()));
        }
        return charge.readings();
    }

    private CompletableFuture<List<Reading>> decideAsync(LeasedCharge charge) {
        if (charge.isDecided()) {
            return CompletableFuture.completedFuture(charge.readings());
        }
        return store.chargeAsync(charge.question()).thenCompose(answers -> {
            charge.hear(answers);
            return decideAsync(charge);
        });
    }

    /** A key that the store refuses is blocked, or needs its tokens back. */
    private List<Reading> dropRefused(List<Claim> claims, List<Reading> readings) {
        for (int i = 0; i < claims.size(); i++) {
            if (readings.get(i).refused()) {
                table.drop(claims.get(i).key());
            }
        }
        return readings;
    }

    private static boolean areLeasable(List<Claim> claims) {
        for (int i = 0; i < claims.size(); i++) {
            if (!isLeasable(claims.get(i))) {
                return false;
            }
        }
        return true;
    }

    private static boolean isLeasable(Claim claim) {
        return claim.limit().kind() == Limit.Kind.RATE
                && claim.limit().algorithm() == Limit.Algorithm.TOKEN_BUCKET
                && claim.group() == Claim.ENFORCED
                && claim.taken() > 0
                && claim.ban() == null
                && claim.maxWait() == 0;
    }
}
