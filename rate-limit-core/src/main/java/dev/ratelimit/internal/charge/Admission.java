package dev.ratelimit.internal.charge;

import dev.ratelimit.Charge;
import dev.ratelimit.internal.limiter.BucketDecision;
import dev.ratelimit.internal.limiter.BucketHandle;
import dev.ratelimit.internal.match.Match;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;

/** The charges of one checkpoint, which the store takes all together or not at all. */
final class Admission implements StoreCall {

    private final Charging charging;
    private final ChargeObserver observer;
    private final Consumer<Admission> whenAnswered;

    // One entry in each of these lists for every bucket that is asked.
    private final List<BucketAccount> accounts = new ArrayList<>(4);
    private final List<Match> payers = new ArrayList<>(4);
    private final List<Charge> charges = new ArrayList<>(4);

    private int shadowGroups;
    private boolean allowed = true;

    Admission(Charging charging, ChargeObserver observer, Consumer<Admission> whenAnswered) {
        this.charging = charging;
        this.observer = observer;
        this.whenAnswered = whenAnswered;
    }

    /** Asks for what the account lacks of all that is wanted of its bucket, on the terms of the first rule to want it. */
    void ask(BucketAccount account, WantedCharge own, WantedCharge whole) {
        if (accounts.contains(account) || !account.needsAsking(whole.cost())) {
            return;
        }
        Match payer = own.match();
        BucketHandle bucket = charging.bucket(own);
        bucket = whole.standing() == Standing.CONFIRMED ? bucket : bucket.provisional();
        long missing = whole.cost() - account.admitted();
        if (payer.rule().shadow()) {
            // The limits of one shadow rule stand or fall together, and apart from those of any other.
            shadowGroups += payers.contains(payer) ? 0 : 1;
            charges.add(bucket.chargeInShadow(missing, shadowGroups));
        } else {
            charges.add(bucket.charge(missing));
        }
        accounts.add(account);
        payers.add(payer);
    }

    boolean isEmpty() {
        return charges.isEmpty();
    }

    boolean allowed() {
        return allowed;
    }

    @Override
    public void run() {
        long start = observer.nanoTime();
        enter(charging.decide(charges), start);
    }

    @Override
    public CompletableFuture<?> start() {
        long start = observer.nanoTime();
        return charging.decideAsync(charges).thenAccept(decisions -> enter(decisions, start));
    }

    private void enter(List<BucketDecision> decisions, long start) {
        observer.onStoreCall(observer.nanoTime() - start);
        for (int i = 0; i < decisions.size(); i++) {
            BucketDecision decision = decisions.get(i);
            accounts.get(i).enter(decision, charges.get(i).cost());
            allowed &= !charging.rejects(decision) || payers.get(i).rule().shadow();
            if (decision.beganBan()) {
                observer.onBan(payers.get(i), decision);
            }
        }
        whenAnswered.accept(this);
    }
}
