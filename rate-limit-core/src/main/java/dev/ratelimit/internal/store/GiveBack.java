package dev.ratelimit.internal.store;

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
                    var unused = store.applyAsync(
                            claim,
                            claim.permit() != 0
                                    ? new Operation.Release(reading.source())
                                    : new Operation.Refund(
                                            reading.source(), reading.level().at()));
                }
                standing.set(i, reading.givenBack(claim.taken()));
            }
        }
        return standing;
    }
}
