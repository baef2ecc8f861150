package dev.ratelimit.internal.algorithm;

/**
 * What one charge or correction entered in the usage of a quota's window.
 *
 * @param window when that window began, which names it for a later correction
 * @param fromCredits with {@code overage}, the parts of a charge that the quota itself did not pay
 * @param used the window's usage afterwards
 * @param percentBefore the highest percentage of its limit that the window had reached before
 * @param percent the same afterwards
 */
public record Receipt(
        long window,
        long windowEnd,
        long fromCredits,
        long overage,
        long limit,
        long used,
        int percentBefore,
        int percent) {

    public static final int MAX_PERCENT = 1000;

    /** Rounds down. A quota of 0 has no percentages. */
    public static int percentOf(long used, long limit) {
        return limit == 0 ? 0 : used >= limit * (MAX_PERCENT / 100) ? MAX_PERCENT : (int) (used * 100 / limit);
    }
}
