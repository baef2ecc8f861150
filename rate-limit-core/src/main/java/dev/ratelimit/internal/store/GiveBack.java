package dev.ratelimit.internal.store;

import dev.ratelimit.internal.algorithm.Receipt;
import dev.ratelimit.internal.metering.Payment;
import java.util.ArrayList;
import java.util.List;

/** Makes all-or-nothing of claims that had to be decided apart: in different cluster slots, or different stores. */
public final class GiveBack {

    private GiveBack() {}

    /** Refunds each charge that a refusal elsewhere rules out, and returns the readings as they then stand. */
    public static List<Reading> whatCannotStand(Store store, List<Claim> claims, List<Reading> readings) {
        List<Reading> standing = new ArrayList<>(readings);
        for (int i = 0; i < claims.size(); i++) {
            Claim claim = claims.get(i);
            Reading reading = readings.get(i);
            if (reading.status() == Reading.Status.CHARGED
                    && !claim.standsAmong(claims, other -> readings.get(other).refused())) {
                if (!claim.onlyChecks()) {
                    giveBack(store, claim, reading);
                }
                standing.set(i, reading.givenBack(claim.taken()));
            }
        }
        return standing;
    }

    private static void giveBack(Store store, Claim claim, Reading charge) {
        if (claim.permit() != 0) {
            var unused = store.applyAsync(claim, new Operation.Release(charge.source()));
            return;
        }
        // Other requests may have come since, and keep the usage above a threshold that only this charge has heard of.
        var unused = store.applyAsync(
                        claim, new Operation.Refund(charge.source(), Payment.of(claim.cost(), charge.level())))
                .whenComplete((refund, failure) -> {
                    Receipt after =
                            refund == null ? null : refund.reading().level().receipt();
                    claim.announceThresholds(charge, after == null ? Receipt.MAX_PERCENT : after.percent());
                });
    }
}
