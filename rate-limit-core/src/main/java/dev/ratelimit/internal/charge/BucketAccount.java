package dev.ratelimit.internal.charge;

import dev.ratelimit.internal.limiter.BucketDecision;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** What one request has in one bucket. */
final class BucketAccount {

    /** A charge that the store took. There is a second where a later checkpoint raised the cost. */
    private static final class Payment {

        final BucketDecision decision;
        long paid;

        Payment(BucketDecision decision, long paid) {
            this.decision = decision;
            this.paid = paid;
        }
    }

    final String key;

    private final List<Payment> payments = new ArrayList<>(1);
    private @Nullable BucketDecision latest;

    /** How much the store has found room for. So much can be taken again after a refund, without asking. */
    private long admitted;

    private long paid;
    private long paidAtLatest;
    private boolean provisional;
    private volatile boolean inDoubt;

    BucketAccount(String key) {
        this.key = key;
    }

    long admitted() {
        return admitted;
    }

    /** Even a cost of nothing is asked about once, since the bucket may be blocked. */
    boolean needsAsking(long cost) {
        return payments.isEmpty() || cost > admitted;
    }

    /** Returns the store's latest answer to a charge. */
    BucketDecision latest() {
        return Objects.requireNonNull(latest);
    }

    /** Returns what the bucket held after the latest charge, less the debts that this request has added since. */
    long remaining() {
        return latest().remaining() - Math.max(0, paid - paidAtLatest);
    }

    /** Tells whether the store has taken a charge, and confirmed every correction of it. */
    boolean isExact() {
        return latest().holdsPermit() || (!payments.isEmpty() && !inDoubt);
    }

    /** Room that was found earlier, and is not held, may have gone to others since. */
    void forgetUnheldRoom() {
        if (admitted > 0 && paid == 0) {
            payments.clear();
            admitted = 0;
            provisional = false;
        }
    }

    void enter(BucketDecision decision, long cost) {
        latest = decision;
        if (decision.isCharged()) {
            payments.add(new Payment(decision, decision.taken()));
            admitted += cost;
            paid += decision.taken();
            provisional |= decision.isProvisional();
        }
        paidAtLatest = paid;
    }

    /** Returns the call that makes the account stand as wanted, or null if it does. Nothing is wanted if that is null. */
    @Nullable
    StoreCall correction(@Nullable WantedCharge wanted) {
        if (payments.isEmpty()) {
            return null;
        }
        admitted = wanted == null ? 0 : Math.min(admitted, wanted.cost());
        long owed = wanted == null ? 0 : wanted.owed(admitted);
        boolean confirms = provisional && wanted != null && wanted.standing() == Standing.CONFIRMED;
        if (latest().holdsPermit()) {
            return owed < paid ? this::release : null;
        }
        return owed != paid || confirms ? () -> correct(owed, confirms) : null;
    }

    /** A permit that has been released cannot be taken again, except by a new charge. */
    private CompletableFuture<?> release() {
        admitted = 0;
        paid = 0;
        return payments.remove(0).decision.releaseAsync();
    }

    /** Refunds come out of the latest payment first, and a debt goes to the first. */
    private CompletableFuture<?> correct(long owed, boolean confirms) {
        CompletableFuture<?>[] answers = new CompletableFuture<?>[payments.size()];
        for (int i = payments.size() - 1; i >= 0; i--) {
            Payment payment = payments.get(i);
            long change = i == 0 ? owed - paid : Math.max(-payment.paid, Math.min(0, owed - paid));
            payment.paid += change;
            paid += change;
            answers[i] = payment.decision.settleAsync(payment.paid, confirms).thenAccept(this::noteAnswer);
        }
        provisional &= !confirms;
        return CompletableFuture.allOf(answers);
    }

    private void noteAnswer(boolean confirmedByStore) {
        if (!confirmedByStore) {
            inDoubt = true;
        }
    }
}
