package dev.ratelimit.internal.limiter;

import dev.ratelimit.Source;
import dev.ratelimit.StoreException;
import dev.ratelimit.internal.algorithm.Usage.Entry;
import dev.ratelimit.internal.store.Claim;
import dev.ratelimit.internal.store.Operation;
import dev.ratelimit.internal.store.OperationResult;
import dev.ratelimit.internal.store.Reading;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.concurrent.locks.ReentrantLock;

/** What one charge has paid and when, so that a correction gives back those very tokens and no other request's. */
final class Settlement {

    private final Limiter limiter;
    private Claim claim;
    private final Source chargedIn;
    private final Deque<Entry> payments = new ArrayDeque<>(2);

    // Not a monitor: it is held while waiting for the store, which would pin a virtual thread.
    private final ReentrantLock lock = new ReentrantLock();
    private long paid;
    private boolean inDoubt;

    Settlement(Limiter limiter, Claim claim, Reading charge) {
        this.limiter = limiter;
        this.claim = claim;
        this.chargedIn = charge.source();
        this.paid = claim.cost();
        payments.push(new Entry(charge.level().at(), paid));
    }

    boolean settle(long realCost) {
        lock.lock();
        try {
            if (inDoubt) {
                return false;
            }
            if (realCost > paid) {
                pay(realCost - paid);
            }
            while (paid > realCost) {
                refundLatestPayment(paid - realCost);
            }
            return true;
        } catch (StoreException alreadyReported) {
            // The store may have applied it, so trying again could apply it twice.
            inDoubt = true;
            return false;
        } finally {
            lock.unlock();
        }
    }

    /** From here on the tokens are not merely held, so a later correction leaves that count alone. */
    void confirm() {
        lock.lock();
        try {
            Claim held = claim;
            claim = held.confirmed();
            if (held.isProvisional() && !inDoubt && paid > 0) {
                limiter.apply(held.costing(paid), new Operation.Confirm(chargedIn));
            }
        } catch (StoreException alreadyReported) {
            // The tokens go on counting as held until the bucket refills, which can only spare a client a ban.
        } finally {
            lock.unlock();
        }
    }

    private void pay(long tokens) {
        OperationResult result = limiter.apply(claim.costing(tokens), new Operation.Debt(chargedIn));
        payments.push(new Entry(result.reading().level().at(), tokens));
        paid += tokens;
    }

    private void refundLatestPayment(long atMost) {
        Entry payment = payments.pop();
        long tokens = Math.min(atMost, payment.tokens());
        limiter.apply(claim.costing(tokens), new Operation.Refund(chargedIn, payment.at()));
        paid -= tokens;
        if (tokens < payment.tokens()) {
            payments.push(new Entry(payment.at(), payment.tokens() - tokens));
        }
    }
}
