package dev.ratelimit.internal.memory;

import dev.ratelimit.internal.algorithm.Level;
import dev.ratelimit.internal.bucket.StoredBucket;

/** A bucket with what eviction needs to know of it, in one object to save memory. Guarded by its segment's lock. */
final class ResidentBucket extends StoredBucket {

    /** How much less a bucket is worth that was asked for only once, and has room left. */
    private static final double PASSER_BY = 0.001;

    /** The segment's count of uses when this was last used. */
    int lastUsed;

    boolean usedAgain;

    /** The part of its capacity that was in use after the last write. */
    private float shareInUse;

    /**
     * Returns how much forgetting it would give away: the part of it that is in use, times the time for which that would
     * still count. A ban counts as the whole.
     */
    double worth(long now) {
        double tokens = shareInUse * Math.max(0, newAt() - now) * (usedAgain || shareInUse >= 1 ? 1 : PASSER_BY);
        return Math.max(tokens, (double) (blockedUntil() - now));
    }

    @Override
    protected void written(Level level) {
        long capacity = level.limit().capacity();
        shareInUse = level.tokens() <= 0 ? 1 : (float) (capacity - level.tokens()) / capacity;
    }
}
