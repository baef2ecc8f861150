package dev.ratelimit.internal.metering;

import dev.ratelimit.internal.algorithm.Level;
import dev.ratelimit.internal.algorithm.Receipt;

/**
 * Tokens that one call took from a bucket, and where they came from, so that a refund returns them there.
 *
 * @param at the time under which the bucket recorded them
 * @param window a time in the window whose usage they are part of
 * @param fromCredits with {@code overage}, the parts that a quota did not pay itself
 */
public record Payment(long tokens, long at, long window, long fromCredits, long overage) {

    /** Returns tokens that the bucket paid by itself. */
    public static Payment of(long tokens, long at) {
        return new Payment(tokens, at, at, 0, 0);
    }

    /** Returns the payment of the call that left a level. */
    public static Payment of(long tokens, Level level) {
        Receipt receipt = level.receipt();
        if (receipt == null) {
            return of(tokens, level.at());
        }
        // A debt of a window that is over took nothing from the bucket's present one, and must give it nothing.
        long at = level.at() < receipt.windowEnd() ? level.at() : receipt.window();
        return new Payment(tokens, at, receipt.window(), receipt.fromCredits(), receipt.overage());
    }

    /** Returns the part that was taken last: overage before credits, and credits before the quota's own. */
    public Payment last(long part) {
        long ofOverage = Math.min(part, overage);
        return new Payment(part, at, window, Math.min(part - ofOverage, fromCredits), ofOverage);
    }

    public Payment without(Payment part) {
        return new Payment(tokens - part.tokens, at, window, fromCredits - part.fromCredits, overage - part.overage);
    }
}
