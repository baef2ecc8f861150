package dev.ratelimit.internal.algorithm;

import org.jspecify.annotations.Nullable;

/**
 * What a bucket in memory keeps between calls. Every algorithm keeps the numbers up to date and can read another's, so a
 * change of algorithm hands out no fresh budget.
 */
public class AlgorithmState {

    /** Whole tokens at the time {@code at}, and {@code fraction / period} of the next. */
    long tokens;

    long fraction;
    long period = 1;
    long at;
    long newAt;

    /** What the algorithm of the last write keeps besides. */
    @Nullable
    Object detail;

    /** When the bucket has filled up under the limit of its last write; 0 if that left it full. */
    public final long newAt() {
        return newAt;
    }

    public final void fill() {
        newAt = 0;
        detail = null;
    }

    /** Returns the capacity under which a quota's open window was last written; 0 if none is open. */
    protected final long storedQuota(long now) {
        return Quota.storedCapacity(this, now);
    }
}
