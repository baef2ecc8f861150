package dev.ratelimit.internal.bucket;

import dev.ratelimit.internal.algorithm.Receipt;
import dev.ratelimit.internal.metering.Payment;

/** A quota's usage in one window, which only charges and their corrections change. Not thread-safe. */
final class UsageWindow {

    final long start;
    long end;
    long keepUntil;

    /** The capacity at the latest charge. */
    long limit;

    long used;
    long fromCredits;
    long overage;

    /** The highest percentage of the limit that it has reached. Thresholds up to this have been announced. */
    int percent;

    UsageWindow(long start, long end) {
        this.start = start;
        this.end = end;
        this.keepUntil = end;
    }

    boolean holds(long time) {
        return start <= time && time < end;
    }

    long quotaLeft() {
        return Math.max(0, limit - (used - fromCredits - overage));
    }

    Receipt add(long tokens, long ofCredits, long ofOverage) {
        used += tokens;
        fromCredits += ofCredits;
        overage += ofOverage;
        int before = percent;
        percent = Math.max(percent, Receipt.percentOf(used, limit));
        return new Receipt(start, end, ofCredits, ofOverage, limit, used, before, percent);
    }

    /** A refund that takes the usage down from its highest percentage lets the thresholds above be announced again. */
    Receipt subtract(long tokens, Payment payment) {
        int before = percent;
        boolean atHighest = Receipt.percentOf(used, limit) >= percent;
        fromCredits = Math.max(0, fromCredits - payment.fromCredits());
        overage = Math.max(0, overage - payment.overage());
        used = Math.max(fromCredits + overage, used - tokens);
        percent = atHighest ? Math.min(percent, Receipt.percentOf(used, limit)) : percent;
        return new Receipt(start, end, 0, 0, limit, used, before, percent);
    }
}
