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
 * @param permit the number of the permit that one attempt on a concurrency limit would hold; else 0
 */
public record Claim(
        String key,
        Limit limit,
        long cost,
        int group,
        @Nullable FailurePolicy onFailure,
        @Nullable Limit insurance,
        @Nullable BanTerms ban,
        long permit) {

    public static final int ENFORCED = 0;

    /** The largest cost, and the deepest debt. */
    public static final long MAX_TOKENS = Usage.MAX_TOKENS;

    public static Claim of(String key, Limit limit, long cost) {
        return new Claim(key, limit, cost, ENFORCED, null, null, null, 0);
    }

    public Claim failingOver(FailurePolicy policy, @Nullable Limit newInsurance) {
        return new Claim(key, limit, cost, group, policy, newInsurance, ban, permit);
    }

    public Claim banning(@Nullable BanTerms terms) {
        return new Claim(key, limit, cost, group, onFailure, insurance, terms, permit);
    }

    public Claim holding(long newPermit) {
        return new Claim(key, limit, cost, group, onFailure, insurance, ban, newPermit);
    }

    /** Tells whether its tokens count as only held, until they are given back or confirmed. */
    public boolean isProvisional() {
        return ban != null && ban.provisional();
    }

    /** Returns it with tokens that are no longer only held. */
    public Claim confirmed() {
        return ban == null ? this : banning(new BanTerms(ban.ban(), false));
    }

    public Claim costing(long newCost) {
        return new Claim(key, limit, newCost, group, onFailure, insurance, ban, permit);
    }

    public Claim under(Limit newLimit) {
        return new Claim(key, newLimit, cost, group, onFailure, insurance, ban, permit);
    }

    public Claim inGroup(int newGroup) {
        return new Claim(key, limit, cost, newGroup, onFailure, insurance, ban, permit);
    }

    /**
     * Tells whether this claim's rejection counts toward a ban: its own tokens are short of a cost that could fit, and
     * nothing that it falls with is blocked.
     */
    public boolean countsTowardBan(Reading own, List<Claim> claims, List<Reading> readings) {
        return ban != null
                && own.refused()
                && cost <= own.level().limit().capacity()
                && standsAmong(claims, other -> readings.get(other).blocked());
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
