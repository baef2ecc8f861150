package dev.ratelimit.internal.store;

import dev.ratelimit.FailurePolicy;
import dev.ratelimit.Limit;
import dev.ratelimit.internal.algorithm.Level;
import dev.ratelimit.internal.algorithm.Receipt;
import dev.ratelimit.internal.algorithm.Usage;
import dev.ratelimit.internal.metering.Metering;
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
     * @param onlyChecks whether the cost must fit, but is not taken until the claim is settled
     * @param metering null unless a quota's usage is kept or warned of
     */
    public record Options(
            @Nullable FailurePolicy onFailure,
            @Nullable Limit insurance,
            @Nullable BanTerms ban,
            long maxWait,
            boolean onlyChecks,
            @Nullable Metering metering) {

        private static final Options NONE = new Options(null, null, null, 0, false, null);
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

    public boolean onlyChecks() {
        return options.onlyChecks;
    }

    public @Nullable Metering metering() {
        return options.metering;
    }

    /** Tells whether its quota needs an account. Any other has one only while it holds credits. */
    public boolean needsAccount() {
        return metering() != null
                || limit.overage().orElse(0) > 0
                || limit.overagePercent().isPresent();
    }

    /** Returns how long its usage is kept after each window. */
    public long keepMicros() {
        Metering metering = metering();
        return metering == null ? 0 : metering.terms().keepMicros();
    }

    /** Announces the thresholds that were crossed by the charge or debt of this claim that left a reading. */
    public void announceThresholds(Reading reading) {
        announceThresholds(reading, Receipt.MAX_PERCENT);
    }

    void announceThresholds(Reading reading, int upToPercent) {
        Metering metering = metering();
        Receipt receipt = metering == null ? null : reading.billed();
        if (metering != null && receipt != null) {
            metering.announce(key, receipt, upToPercent);
        }
    }

    /** Returns what the bucket loses if the claim is admitted. */
    public long taken() {
        return onlyChecks() ? 0 : cost;
    }

    /** Returns how much of this claim's cost a bucket takes as a debt, since that may go only so far below zero. */
    public long owedBy(Level level) {
        long deepest = onlyChecks() ? level.limit().capacity() : MAX_TOKENS;
        return Math.max(0, Math.min(cost, level.room() + deepest));
    }

    public Claim failingOver(FailurePolicy policy, @Nullable Limit newInsurance) {
        return with(new Options(policy, newInsurance, ban(), maxWait(), onlyChecks(), metering()));
    }

    public Claim banning(@Nullable BanTerms terms) {
        return with(new Options(onFailure(), insurance(), terms, maxWait(), onlyChecks(), metering()));
    }

    public Claim waitingUpTo(long micros) {
        return with(new Options(onFailure(), insurance(), ban(), micros, onlyChecks(), metering()));
    }

    public Claim checkingOnly() {
        return with(new Options(onFailure(), insurance(), ban(), maxWait(), true, metering()));
    }

    public Claim metered(@Nullable Metering newMetering) {
        return with(new Options(onFailure(), insurance(), ban(), maxWait(), onlyChecks(), newMetering));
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

    /** Returns it with tokens that are provisional, if that matters for its ban. */
    public Claim provisional() {
        return ban() == null || onlyChecks() ? this : countingProvisional();
    }

    /** Returns it with tokens that are counted as provisional, with or without a ban. */
    public Claim countingProvisional() {
        BanTerms ban = ban();
        return banning(new BanTerms(ban == null ? null : ban.ban(), true));
    }

    /** Returns it with tokens that are no longer provisional. */
    public Claim confirmed() {
        BanTerms ban = ban();
        return ban == null ? this : banning(ban.ban() == null ? null : new BanTerms(ban.ban(), false));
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
     * Tells whether this claim's rejection is held against the counts beside its bucket: its own tokens are short of a
     * cost that could fit, and nothing that it falls with is blocked.
     */
    public boolean consultsCounts(Reading own, List<Claim> claims, List<Reading> readings) {
        return ban() != null
                && own.refused()
                && cost <= own.level().largestCost()
                && standsAmong(claims, other -> readings.get(other).blocked());
    }

    public boolean mayBan() {
        BanTerms terms = ban();
        return terms != null && terms.ban() != null;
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
