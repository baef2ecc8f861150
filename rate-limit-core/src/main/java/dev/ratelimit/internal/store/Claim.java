package dev.ratelimit.internal.store;

import dev.ratelimit.FailurePolicy;
import dev.ratelimit.Limit;
import dev.ratelimit.internal.algorithm.Usage;
import java.util.List;
import java.util.function.IntPredicate;
import org.jspecify.annotations.Nullable;

/**
 * A cost on a bucket, as a store sees it.
 *
 * @param group {@link #ENFORCED}, or the number of a shadow group: its claims are taken if they and the enforced ones
 *     all fit, and hold nothing else back
 * @param onFailure null for the limiter's policy
 * @param insurance null for the limiter's share of {@code limit}
 */
public record Claim(
        String key,
        Limit limit,
        long cost,
        int group,
        @Nullable FailurePolicy onFailure,
        @Nullable Limit insurance) {

    public static final int ENFORCED = 0;

    /** The largest cost, and the deepest debt. */
    public static final long MAX_TOKENS = Usage.MAX_TOKENS;

    public Claim costing(long newCost) {
        return new Claim(key, limit, newCost, group, onFailure, insurance);
    }

    public Claim under(Limit newLimit) {
        return new Claim(key, newLimit, cost, group, onFailure, insurance);
    }

    public Claim inGroup(int newGroup) {
        return new Claim(key, limit, cost, newGroup, onFailure, insurance);
    }

    /** Tells whether this claim is to be taken, given which of those decided together have no room. */
    public boolean standsAmong(List<Claim> claims, IntPredicate refused) {
        for (int i = 0; i < claims.size(); i++) {
            int other = claims.get(i).group;
            if ((other == ENFORCED || other == group) && refused.test(i)) {
                return false;
            }
        }
        return true;
    }
}
