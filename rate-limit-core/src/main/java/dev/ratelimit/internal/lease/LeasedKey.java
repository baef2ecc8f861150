package dev.ratelimit.internal.lease;

import dev.ratelimit.Limit;
import dev.ratelimit.internal.algorithm.TokenLevel;
import dev.ratelimit.internal.store.Claim;
import dev.ratelimit.internal.store.Reading;
import dev.ratelimit.internal.store.Store;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/**
 * One key's lease, and the recent use that sizes its next. Nothing waits while holding the monitor; refunds are sent
 * under it, so that they are ahead of whatever follows the end of a lease.
 */
final class LeasedKey {

    private static final long SMALLEST_CAPACITY = 100;

    /** A batch is at most one in this many of the tokens that the store has left. */
    private static final long SHARE = 20;

    /** A batch is at most this many times the recent use, since a few requests say little about a rate. */
    private static final long GROWTH = 4;

    /** The part of a lease's expected use to take. Most batches then run out, and need no refund. */
    private static final double COVER = 0.75;

    private final Store store;
    private final long lifetime;

    private volatile @Nullable Lease lease;
    private boolean refilling;
    private boolean dropped;
    private double used;
    private long usedSince;
    private long askedAt;
    private long tokensInStore;
    private @Nullable Limit limit;

    LeasedKey(Store store, long lifetime, long now) {
        this.store = store;
        this.lifetime = lifetime;
        this.usedSince = now;
        this.askedAt = now;
    }

    static boolean isLargeEnough(Limit limit) {
        return limit.capacity() >= SMALLEST_CAPACITY;
    }

    @Nullable
    Lease lease() {
        return lease;
    }

    /**
     * Returns how many tokens to ask for beyond the cost of a claim that is going to the store. While one caller has been
     * told more than 0 and has not {@link #heard}, the others ask for their own cost, and so wait no longer than usual.
     */
    synchronized long batchFor(Claim claim, @Nullable Lease insufficient, long now) {
        if (lease == insufficient) {
            var unused = endLease();
        }
        askedAt = now;
        if (!claim.limit().equals(limit)) {
            limit = claim.limit();
            tokensInStore = 0;
        }
        if (refilling || dropped || lease != null) {
            return 0;
        }
        long elapsed = Math.max(1, now - usedSince);
        double expected = used * lifetime / elapsed;
        long cost = claim.cost();
        long batch = (long) Math.min(COVER * expected, GROWTH * (used + cost));
        if (elapsed > 2 * lifetime) {
            used = expected;
            usedSince = now - lifetime;
        }
        long requests = Math.min(batch, (tokensInStore - cost) / SHARE) / cost;
        // A batch for one request saves no more calls than its refund may cost.
        refilling = requests >= 2;
        return refilling ? requests * cost : 0;
    }

    /** Learns the store's answer to a claim for its cost and a batch, and returns that answer as it is for the cost alone. */
    synchronized Reading heard(Claim claim, long batch, Reading reading, long sentAt) {
        boolean leasable = reading.level() instanceof TokenLevel
                && isLargeEnough(reading.level().limit())
                && !reading.blocked();
        tokensInStore = leasable ? reading.level().tokens() : 0;
        if (batch > 0) {
            refilling = false;
        }
        if (reading.status() != Reading.Status.CHARGED) {
            if (reading.refused()) {
                var unused = endLease();
            }
            return reading;
        }
        used += claim.cost();
        if (batch == 0) {
            return reading;
        }
        Lease granted = new Lease(Claim.of(claim.key(), claim.limit(), batch), reading, sentAt, lifetime);
        if (dropped || !leasable) {
            var unused = granted.refund(batch, store);
        } else {
            lease = granted;
        }
        return Reading.charged(
                reading.source(),
                reading.level().plus(batch),
                reading.controls(),
                reading.now(),
                reading.blockExpired());
    }

    /** Returns the refund, if a lease was over and had tokens left. */
    synchronized @Nullable CompletableFuture<?> endLeaseIfOver(long now) {
        Lease current = lease;
        return current != null && current.isOver(now) ? endLease() : null;
    }

    synchronized boolean isIdle(long now) {
        return lease == null && !refilling && Math.abs(now - askedAt) >= 2 * lifetime;
    }

    /** Ends the lease, and any that is on its way. Returns the refund, if there is one. */
    synchronized @Nullable CompletableFuture<?> drop() {
        dropped = true;
        return endLease();
    }

    private @Nullable CompletableFuture<?> endLease() {
        Lease ending = lease;
        if (ending == null) {
            return null;
        }
        long left = ending.end();
        used += ending.size() - left;
        CompletableFuture<?> refund = left == 0 ? null : ending.refund(left, store);
        lease = null;
        return refund;
    }
}
