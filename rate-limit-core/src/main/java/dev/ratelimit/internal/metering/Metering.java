package dev.ratelimit.internal.metering;

import dev.ratelimit.internal.algorithm.Micros;
import dev.ratelimit.internal.algorithm.Receipt;
import dev.ratelimit.internal.event.Events;
import dev.ratelimit.internal.event.ThresholdCrossing;

/** The terms on which a claim's usage is recorded, and who hears of its thresholds. */
public record Metering(UsageTerms terms, Events events) {

    /**
     * Announces the thresholds that a charge crossed. The store says how far the window had got before, so that of all
     * instances only one finds each.
     *
     * @param upToPercent how far the window's usage still stands, which is less where the charge was given back
     */
    public void announce(String key, Receipt receipt, int upToPercent) {
        for (int i = 0;
                receipt.percent() > receipt.percentBefore()
                        && i < terms.warnAt().size();
                i++) {
            int percent = terms.warnAt().get(i);
            if (percent > receipt.percentBefore() && percent <= Math.min(receipt.percent(), upToPercent)) {
                events.crossed(new ThresholdCrossing(
                        key, percent, receipt.used(), receipt.limit(), Micros.toInstant(receipt.windowEnd())));
            }
        }
    }
}
