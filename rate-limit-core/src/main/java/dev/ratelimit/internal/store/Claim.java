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
 * @param permit the number of the permit that one attempt on a concurrency limit would hold; else 0
 */
public record Claim(String key, Limit limit, long cost, int group, Options options, long permit) {

    /**
     * What few claims have, so that the rest stay small.
     *
     * @param onFailure null for the limiter's policy
     * @param insurance null for the limiter's share of the limit
     * @param maxWait how far ahead, in microseconds, tokens may be reserved that a token bucket has yet to earn
     */
    public record Options(
            @Nullable FailurePolicy onFailure,
            @Nullable Limit insurance,
            @Nullable BanTerms ban,
            long maxWait) {

        private static final Options NONE = new Options(null, null, null, 0);
    }

    public static final int ENFORCED = 0;

    /** The largest cost, and the deepest debt. */
    public static final long MAX_TOKENS = Usage.MAX_TOKENS;

    public static Claim of(String key, Limit limit, long cost) {
        return new Claim(key, limit, cost, ENFORCED, Options.NONE, 0);
    }

    public @Nullable FailurePolicy onFailure() {
        return options.onFailure;
    }

    public @Nullable Limit insurance() {
        return options.insurance;
    }

    public @Nullable BanTerms ban() {
        return options.ban;
    }

    public long maxWait() {
        return options.maxWait;
    }

    public Claim failingOver(FailurePolicy policy, @Nullable Limit newInsurance) {
        return with(new Options(policy, newInsurance, ban(), maxWait()));
    }

    public Claim banning(@Nullable BanTerms terms) {
        return with(new Options(onFailure(), insurance(), terms, maxWait()));
    }

    public Claim waitingUpTo(long micros) {
        return with(new Options(onFailure(), insurance(), ban(), micros));
    }

    public Claim holding(long newPermit) {
        return new Claim(key, limit, cost, group, options, newPermit);
    }

    private Claim with(Options newOptions) {
        return new Claim(key, limit, cost, group, newOptions, permit);
    }

    /** Tells whether its tokens count as provisional, until they are given back or confirmed. */
    public boolean isProvisional() {
        BanTerms ban = ban();
        return ban != null && ban.provisional();
    }

    /** Returns it with tokens that are provisional. */
    public Claim provisional() {
        BanTerms ban = ban();
        return ban == null ? this : banning(new BanTerms(ban.ban(), true));
    }

    /** Returns it with tokens that are no longer provisional. */
    public Claim confirmed() {
        BanTerms ban = ban();
        return ban == null ? this : banning(new BanTerms(ban.ban(), false));
    }

    public Claim costing(long newCost) {
        return new Claim(key, limit, newCost, group, options, permit);
    }

    public Claim under(Limit newLimit) {
        return new Claim(key, newLimit, cost, group, options, permit);
    }

    public Claim inGroup(int newGroup) {
        return new Claim(key, limit, cost, newGroup, options, permit);
    }

    /**
     * Tells whether this claim's rejection counts toward a ban: its own tokens are short of a cost that could fit, and
     * nothing that it falls with is blocked.
     */
    public boolean countsTowardBan(Reading own, List<Claim> claims, List<Reading> readings) {
        return ban() != null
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
