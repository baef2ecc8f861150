package dev.ratelimit.internal.store;

import dev.ratelimit.FailurePolicy;
import dev.ratelimit.Source;
import dev.ratelimit.StoreException;
import dev.ratelimit.internal.metering.UsageScan;
import dev.ratelimit.internal.table.Restriction;
import dev.ratelimit.internal.table.Tables;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;

/**
 * Holds buckets. Reads and refusals write nothing. Every other call first brings the bucket up to now under the limit
 * in force, drops what has expired, and keeps nothing for a bucket that is full and has no controls.
 */
public interface Store extends AutoCloseable {

    Source source();

    /** Decides claims on different keys together. A failure is a {@link Reading.Status#FAILED} reading, not an exception. */
    List<Reading> charge(List<Claim> claims);

    default Reading charge(Claim claim) {
        return charge(List.of(claim)).get(0);
    }

    /** Never completes exceptionally, nor on an I/O thread. */
    CompletableFuture<List<Reading>> chargeAsync(List<Claim> claims);

    /** Throws {@link StoreException} if the store does not confirm the operation. */
    OperationResult apply(Claim claim, Operation operation);

    /**
     * Does as {@link #apply} without waiting, and ahead of this thread's later calls. The result may complete on an I/O
     * thread.
     */
    default CompletableFuture<OperationResult> applyAsync(Claim claim, Operation operation) {
        return CompletableFuture.completedFuture(apply(claim, operation));
    }

    /**
     * Returns a page of kept usage. Together the pages hold each row that was there throughout, some perhaps twice.
     *
     * @throws StoreException if that cannot be ensured
     */
    UsageScan.Page usage(UsageScan scan);

    /** Returns a page of keys, on the same terms. */
    KeySearch.Page keys(KeySearch search);

    Tables tables();

    /** Returns the restrictions that it has read from a file, and that so are in none of its tables. */
    default List<Restriction> loadedRestrictions() {
        return List.of();
    }

    /** Returns how often it is known to have forgotten something for want of room. */
    long evictions();

    /** Returns what becomes of a claim without a policy of its own while the store fails. */
    default FailurePolicy failurePolicy() {
        return FailurePolicy.OPEN;
    }

    /** Throws {@link StoreException} unless the store can decide right now. */
    void check();

    /** Tells, without asking the store, whether all of it was answering when last heard. */
    boolean isUp();

    /** Returns why decisions keep failing although the store answers, if they do. */
    default Optional<StoreException> recurringFailure() {
        return Optional.empty();
    }

    /** Tells whether its buckets are still there when this process has been restarted. */
    boolean outlastsRestart();

    /** Returns why it decides but cannot save what it has decided, if that is so. */
    default Optional<StoreException> saveFailure() {
        return Optional.empty();
    }

    @Override
    void close();
}
