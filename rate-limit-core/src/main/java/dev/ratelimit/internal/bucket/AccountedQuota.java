package dev.ratelimit.internal.bucket;

import dev.ratelimit.Limit;
import dev.ratelimit.internal.algorithm.AlgorithmState;
import dev.ratelimit.internal.algorithm.Algorithms;
import dev.ratelimit.internal.algorithm.Level;
import dev.ratelimit.internal.algorithm.Receipt;
import dev.ratelimit.internal.bucket.QuotaAccount.Count;
import dev.ratelimit.internal.metering.Payment;
import dev.ratelimit.internal.store.Claim;
import dev.ratelimit.internal.store.Operation;
import org.jspecify.annotations.Nullable;

/** One call on a quota that has an account. It keeps the bucket's count and the {@link QuotaAccount} in step. */
final class AccountedQuota {

    private final AlgorithmState state;
    private final QuotaAccount account;
    private final Claim claim;
    private final long now;

    private @Nullable Receipt receipt;

    AccountedQuota(AlgorithmState state, QuotaAccount account, Claim claim, long now) {
        this.state = state;
        this.account = account;
        this.claim = claim;
        this.now = now;
    }

    QuotaAccount account() {
        return account;
    }

    /** Returns the level at a time, with the receipt of what this call has entered. */
    Level level(Limit limit, long time) {
        return account.level(count(limit, time), time, receipt);
    }

    void charge(Limit limit, long tokens) {
        Count count = count(limit, now);
        Receipt paid = account.pay(count, tokens, claim.keepMicros(), now);
        receipt = paid;
        Algorithms.of(limit).take(state, count.level(), tokens - paid.fromCredits() - paid.overage(), now);
        account.saw(count(limit, now));
    }

    /** Comes before any write but a charge, and {@link #afterWrite} after it. */
    void beforeWrite(Limit limit) {
        account.follow(count(limit, now), now);
    }

    void afterWrite(Limit limit, Operation operation) {
        if (operation.forgetsBans() || operation instanceof Operation.Import) {
            account.reset(now);
        }
        account.saw(count(limit, now));
    }

    /** Returns the tokens that were taken. */
    long owe(Limit limit, Operation.Debt debt) {
        receipt = account.payLate(debt.window(), claim.cost(), now);
        if (receipt != null) {
            return claim.cost();
        }
        long owed = claim.owedBy(level(limit, now));
        charge(limit, owed);
        return owed;
    }

    /** Returns the part that the bucket itself is to get back. */
    long refund(Payment payment) {
        receipt = account.refund(claim.cost(), payment, now);
        return claim.cost() - payment.fromCredits() - payment.overage();
    }

    private Count count(Limit limit, long time) {
        return new Count(Algorithms.of(limit).level(state, limit, 0, time), state.quotaOpenedAt(time));
    }
}
