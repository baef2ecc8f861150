package dev.ratelimit;

import java.time.Duration;
import java.util.concurrent.CompletableFuture;

/**
 * An immutable handle on one key's budget. Every operation is atomic and means the same on both stores and for every
 * kind of limit. An invalid argument throws {@link IllegalArgumentException}, and a null one {@link NullPointerException},
 * before the store is touched.
 *
 * <p>When the store cannot answer, consuming and peeking follow the {@link FailurePolicy} and never throw. Every other
 * operation acts on the insurance bucket under {@link FailurePolicy#LOCAL}, and otherwise throws {@link
 * StoreException}.
 */
public interface Bucket {

    /** Returns the key as it is stored. */
    String key();

    /** Returns the caller's limit, which applies unless the store holds an {@linkplain #override override}. */
    Limit limit();

    /** Returns a handle on the same bucket with its own answer to a store failure. */
    Bucket onFailure(FailurePolicy policy);

    /** Returns a handle on the same bucket that grants this limit, on each instance, while the store fails. */
    Bucket insuredBy(Limit insurance);

    /**
     * Returns a handle on the same bucket whose rejections block it, in the same atomic step. Requests during the block, a
     * cost that never fits and a peek count for nothing.
     *
     * @throws IllegalArgumentException on a concurrency limit, which bans nobody
     */
    default Bucket withBan(Ban ban) {
        throw new UnsupportedOperationException("Only the library's own buckets can ban");
    }

    /** Takes one token, if there is one. */
    default Decision tryConsume() {
        return tryConsume(1);
    }

    /** Takes all of {@code cost} or nothing. A cost of 0 passes unless the bucket is blocked or in debt. */
    Decision tryConsume(long cost);

    /**
     * Takes {@code cost}, waiting for it up to {@code maxWait}. Returns a rejection at once if the wait would be longer.
     * Waiters do not queue, so a later caller can go first. On a {@link ManualClock}, waiting advances the clock.
     */
    Decision tryConsume(long cost, Duration maxWait) throws InterruptedException;

    /** Does what {@link #tryConsume(long)} does without blocking. Callbacks never run on the store's I/O thread. */
    CompletableFuture<Decision> tryConsumeAsync(long cost);

    /** Describes a charge on this bucket, for {@link RateLimiter#tryConsumeAll}. */
    Charge charge(long cost);

    /** Tells whether one token could be taken. */
    default Decision peek() {
        return peek(1);
    }

    /** Tells whether {@code cost} could be taken. Nothing is consumed or created, so {@code cost} is still among the remaining. */
    Decision peek(long cost);

    /** Reads the bucket without changing or creating it. */
    BucketState state();

    /** Removes up to {@code tokens}, never going below 0. */
    Change penalize(long tokens);

    /** Adds up to {@code tokens}, never going above capacity. A sliding window forgets its newest entries. */
    Change reward(long tokens);

    /**
     * Adds credits to a quota, or takes them away down to 0 if {@code tokens} is negative. Credits are spent after the
     * quota and before any overage. They outlast windows, {@link #reset} and {@link #delete}.
     *
     * @param id names the grant, in 1 to 256 characters; if this bucket has had it within 30 days, nothing changes
     * @throws IllegalArgumentException if this is not a quota
     * @throws StoreException if the store did not confirm it, under any failure policy; call again with the same id
     */
    default Change grant(long tokens, String id) {
        throw new UnsupportedOperationException("Only the library's own buckets have credits");
    }

    /**
     * Rejects everything for a time, however long the bucket is idle; refill goes on meanwhile. A block that ends later
     * is kept: {@linkplain #unblock unblock} first to shorten one.
     */
    Change block(Duration duration);

    /** Lifts a block. {@link Change#changed} tells whether there was one. */
    Change unblock();

    /** Makes the bucket full and unblocked, and forgets its bans. An override stays. */
    Change reset();

    /** Forgets the bucket, with its block and override. {@link Change#changed} tells whether it held anything. */
    Change delete();

    /**
     * Stores a limit that applies to this key in place of every caller's, until it is cleared. As with any changed limit,
     * a token bucket that is not full keeps the tokens that it has: {@link #reset} it to grant a larger limit at once.
     *
     * @param limit of this bucket's {@linkplain Limit#kind kind}, and not the hard block, for which there is {@link #block};
     *     a quota must have this bucket's period, and takes its zone and start
     */
    Change override(Limit limit);

    /** Does what {@link #override(Limit)} does, for a time. */
    Change override(Limit limit, Duration duration);

    /** Removes an override. {@link Change#changed} tells whether there was one. */
    Change clearOverride();

    /** Returns the bucket's tokens, block and override as versioned JSON, which every later release can restore. */
    String snapshot();

    /**
     * Replaces this bucket with a snapshot of any key from either store, crediting the time since it was taken.
     *
     * @throws IllegalArgumentException if the snapshot is damaged or of an unknown version; nothing is changed
     */
    Change restore(String snapshot);

    /** Replaces {@code target}, which may be in another store, with an independent copy of this bucket. */
    default Change copyTo(Bucket target) {
        return target.restore(snapshot());
    }
}
