package dev.ratelimit.internal.limiter;

import dev.ratelimit.internal.store.Claim;
import dev.ratelimit.internal.store.GiveBack;
import dev.ratelimit.internal.store.Reading;
import dev.ratelimit.internal.store.Replies;
import dev.ratelimit.internal.store.Store;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;

/** Charges more claims than one call takes, which needs dozens of groups of rules. */
final class ManyClaims {

    private ManyClaims() {}

    /** Makes several calls, and gives back what a refusal in another call rules out. */
    static CompletableFuture<List<Reading>> charge(Store store, List<Claim> claims) {
        List<CompletableFuture<List<Reading>>> calls = new ArrayList<>();
        for (int from = 0; from < claims.size(); from += Limiter.MAX_CHARGES) {
            calls.add(store.chargeAsync(
                    renumbered(claims.subList(from, Math.min(claims.size(), from + Limiter.MAX_CHARGES)))));
        }
        return Replies.all(calls)
                .thenApply(answers -> GiveBack.whatCannotStand(
                        store, claims, answers.stream().flatMap(List::stream).toList()));
    }

    /** A call's shadow groups must be numbered within its size. */
    private static List<Claim> renumbered(List<Claim> claims) {
        List<Integer> groups = claims.stream().map(Claim::group).distinct().toList();
        return claims.stream()
                .map(claim ->
                        claim.group() == Claim.ENFORCED ? claim : claim.inGroup(groups.indexOf(claim.group()) + 1))
                .toList();
    }
}
