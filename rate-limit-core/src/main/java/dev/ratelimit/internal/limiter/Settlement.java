package dev.ratelimit.internal.limiter;

import dev.ratelimit.Source;
import dev.ratelimit.internal.algorithm.Usage.Entry;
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
    private final Deque<Entry> payments = new ArrayDeque<>(2);
    private Claim claim;
    private long paid;

    /** The part of what counts as paid that the store did not take, since the debt was at its deepest. */
    private long forgiven;

    /** False after a correction that failed. The store may have applied it, so trying again could apply it twice. */
    private CompletableFuture<Boolean> latest = EXACT;

    Settlement(Limiter limiter, Claim claim, Reading charge) {
        this.limiter = limiter;
        this.claim = claim;
        this.chargedIn = charge.source();
        this.paid = claim.taken();
        payments.push(new Entry(charge.level().at(), paid));
    }

    /** Completes with whether the charge now stands at the real cost. */
    CompletableFuture<Boolean> settle(long realCost, boolean confirm) {
        CompletableFuture<Boolean> turn = new CompletableFuture<>();
        CompletableFuture<Boolean> settled = turn.thenCompose(exact -> exact ? correct(realCost) : IN_DOUBT)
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
        return limiter.applyAsync(claim.costing(tokens), new Operation.Debt(chargedIn))
                .thenAccept(result -> {
                    long taken = claim.onlyChecks() ? result.moved() : tokens;
                    payments.push(new Entry(result.reading().level().at(), taken));
                    forgiven += tokens - taken;
                    paid += tokens;
                });
    }

    private CompletableFuture<?> refundLatestPayment(long atMost) {
        Entry payment = payments.pop();
        long tokens = Math.min(atMost, payment.tokens());
        paid -= tokens;
        if (tokens < payment.tokens()) {
            payments.push(new Entry(payment.at(), payment.tokens() - tokens));
        }
        return tokens == 0
                ? EXACT
                : limiter.applyAsync(claim.costing(tokens), new Operation.Refund(chargedIn, payment.at()));
    }

    /** The failure policy has told the listeners and the log. */
    private static boolean alreadyReported(Throwable error) {
        var unused = Replies.storeFailureIn(error);
        return false;
    }
}
