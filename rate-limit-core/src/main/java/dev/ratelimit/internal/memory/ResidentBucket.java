package dev.ratelimit.internal.memory;

import dev.ratelimit.internal.algorithm.Level;
import dev.ratelimit.internal.bucket.QuotaAccount;
import dev.ratelimit.internal.bucket.StoredBucket;

/** A bucket with what eviction needs to know of it, in one object to save memory. Guarded by its segment's lock. */
final class ResidentBucket extends StoredBucket {

    /** How much less a bucket is worth that was asked for only once, and has room left. */
    private static final double PASSER_BY = 0.001;

    private static final float SAVED_SHARES = 4000;

    /** The segment's count of uses when this was last used. */
    int lastUsed;

    boolean usedAgain;

    /** Whether it is in its segment's list of what the file lacks. */
    boolean unsaved;

    /** The part of its capacity that was in use after the last write. */
    private float shareInUse;

    /**
     * Returns how much forgetting it would give away: the part of it that is in use, times the time for which that would
     * still count. A ban counts as the whole, and kept usage counts for as long as it is kept.
     */
    double worth(long now) {
        double tokens = shareInUse * Math.max(0, newAt() - now) * (usedAgain || shareInUse >= 1 ? 1 : PASSER_BY);
        QuotaAccount account = account();
        double usage = account == null ? 0 : account.worth(now) * (usedAgain ? 1 : PASSER_BY);
        return Math.max(tokens + usage, (double) (blockedUntil() - now));
    }

    /** Gives what eviction goes by, so that a restart does not make every bucket look like a stranger's. */
    long savedWorth() {
        return 2 * (long) Math.ceil(shareInUse * SAVED_SHARES) + (usedAgain ? 1 : 0);
    }

    void loadWorth(long saved) {
        shareInUse = (saved >> 1) / SAVED_SHARES;
        usedAgain = (saved & 1) != 0;
    }

    @Override
    protected void written(Level level) {
        long capacity = level.limit().capacity();
        shareInUse = level.tokens() <= 0 ? 1 : (float) (capacity - level.tokens()) / capacity;
    }
}
