package dev.ratelimit.internal.limiter;

import dev.ratelimit.RateLimitEvent;
import dev.ratelimit.Source;
import dev.ratelimit.internal.metering.Payment;
import dev.ratelimit.internal.store.Background;
import dev.ratelimit.internal.store.Claim;
import dev.ratelimit.internal.store.Operation;
import dev.ratelimit.internal.store.Reading;
import dev.ratelimit.internal.store.Replies;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.concurrent.CompletableFuture;

/**
 * What one charge has paid and when, so that a correction gives back those very tokens and no other request's. Corrections
 * take turns: each begins when the one before it has been answered, so no lock is held while the store is asked.
 */
final class Settlement {

    private static final CompletableFuture<Boolean> EXACT = CompletableFuture.completedFuture(true);
    private static final CompletableFuture<Boolean> IN_DOUBT = CompletableFuture.completedFuture(false);

    private final Limiter limiter;
    private final Source chargedIn;
    private final Deque<Payment> payments = new ArrayDeque<>(2);
    /** A time in the window that was charged, which a later debt belongs to as well. */
    private final long window;

    private Claim claim;
    private long paid;

    /** The bucket as the latest correction left it. */
    private Reading reading;

    /** The part of what counts as paid that the store did not take, since the debt was at its deepest. */
    private long forgiven;

    /** False after a correction that failed. The store may have applied it, so trying again could apply it twice. */
    private CompletableFuture<Boolean> latest = EXACT;

    Settlement(Limiter limiter, Claim claim, Reading charge) {
        this.limiter = limiter;
        this.claim = claim;
        this.chargedIn = charge.source();
        this.paid = claim.taken();
        this.reading = charge;
        Payment first = Payment.of(paid, charge.level());
        this.window = first.window();
        payments.push(first);
    }

    /** Completes with whether the charge now stands at the real cost. */
    CompletableFuture<Boolean> settle(long realCost, boolean confirm) {
        CompletableFuture<Boolean> turn = new CompletableFuture<>();
        CompletableFuture<Boolean> settled = turn.thenCompose(exact -> exact ? correctAndAnnounce(realCost) : IN_DOUBT)
                .thenCompose(exact -> exact && confirm ? confirm() : turnOut(exact))
                .exceptionally(Settlement::alreadyReported);
        CompletableFuture<Boolean> before;
        synchronized (this) {
            before = latest;
            latest = settled;
        }
        var unused = before.whenComplete((exact, bug) -> turn.complete(bug == null && exact));
        return settled;
    }

    private static CompletableFuture<Boolean> turnOut(boolean exact) {
        return exact ? EXACT : IN_DOUBT;
    }

    /** The answer may arrive on an I/O thread, on which the listeners must not hear. */
    private CompletableFuture<Boolean> correctAndAnnounce(long realCost) {
        long difference = realCost - paid;
        CompletableFuture<Boolean> corrected = correct(realCost);
        if (difference == 0
                || claim.group() != Claim.ENFORCED
                || !limiter.events().anyoneListens()) {
            return corrected;
        }
        return corrected.thenApplyAsync(
                exact -> {
                    limiter.events()
                            .changed(
                                    RateLimitEvent.Kind.SETTLED,
                                    claim.key(),
                                    new BucketChange(true, difference, new ReadState(reading)));
                    return exact;
                },
                Background.unlessDone(corrected, Background.TASKS));
    }

    private CompletableFuture<Boolean> correct(long realCost) {
        long unforgiven = Math.max(0, Math.min(forgiven, paid - realCost));
        forgiven -= unforgiven;
        paid -= unforgiven;
        if (realCost == paid) {
            return EXACT;
        }
        return (realCost > paid ? pay(realCost - paid) : refundLatestPayment(paid - realCost))
                .thenCompose(done -> correct(realCost));
    }

    /**
     * From here on the tokens are not provisional, so a later correction leaves that count alone. If the store does not hear
     * of it, they go on counting as provisional until the bucket refills, which can only spare a client a ban.
     */
    private CompletableFuture<Boolean> confirm() {
        Claim asTaken = claim;
        claim = asTaken.confirmed();
        if (!asTaken.isProvisional() || paid == 0) {
            return EXACT;
        }
        return limiter.applyAsync(asTaken.costing(paid), new Operation.Confirm(chargedIn))
                .handle((result, alreadyReported) -> true);
    }

    private CompletableFuture<?> pay(long tokens) {
        return limiter.applyAsync(claim.costing(tokens), new Operation.Debt(chargedIn, window))
                .thenAccept(result -> {
                    long taken = claim.onlyChecks() ? result.moved() : tokens;
                    reading = result.reading();
                    claim.announceThresholds(reading);
                    payments.push(Payment.of(taken, reading.level()));
                    forgiven += tokens - taken;
                    paid += tokens;
                });
    }

    private CompletableFuture<?> refundLatestPayment(long atMost) {
        Payment payment = payments.pop();
        Payment refund = payment.last(Math.min(atMost, payment.tokens()));
        paid -= refund.tokens();
        if (refund.tokens() < payment.tokens()) {
            payments.push(payment.without(refund));
        }
        return refund.tokens() == 0
                ? EXACT
                : limiter.applyAsync(claim.costing(refund.tokens()), new Operation.Refund(chargedIn, refund))
                        .thenAccept(result -> reading = result.reading());
    }

    /** The failure policy has told the listeners and the log. */
    private static boolean alreadyReported(Throwable error) {
        var unused = Replies.storeFailureIn(error);
        return false;
    }
}
