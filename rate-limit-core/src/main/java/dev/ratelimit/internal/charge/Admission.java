package dev.ratelimit.internal.charge;

import dev.ratelimit.Charge;
import dev.ratelimit.internal.fleet.RuleChanges;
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
    private final RuleChanges changes;
    private final ChargeObserver observer;
    private final Consumer<Admission> whenAnswered;

    // One entry in each of these lists for every bucket that is asked.
    private final List<BucketAccount> accounts = new ArrayList<>(4);
    private final List<Match> payers = new ArrayList<>(4);
    private final List<WantedCharge> wholes = new ArrayList<>(4);
    private final List<Charge> charges = new ArrayList<>(4);

    private int shadowGroups;

    /** The places of the enforced charges that a login holds only until it is checked. */
    private List<Integer> logins = List.of();

    private boolean allowed = true;

    Admission(Charging charging, RuleChanges changes, ChargeObserver observer, Consumer<Admission> whenAnswered) {
        this.charging = charging;
        this.changes = changes;
        this.observer = observer;
        this.whenAnswered = whenAnswered;
    }

    /** Asks for what the account lacks of all that is wanted of its bucket, on the terms of the first rule to want it. */
    void ask(BucketAccount account, WantedCharge own, WantedCharge whole) {
        if (accounts.contains(account) || !account.needsAsking(whole.cost())) {
            return;
        }
        Match payer = own.match();
        boolean login = whole.standing() == Standing.PROVISIONAL
                && !own.budget().isPermit()
                && payer.countsLogins(own.budget());
        BucketHandle bucket = onTermsOf(whole, login, charging.bucket(own, whole.observed()));
        if (login && !payer.rule().shadow() && !whole.observed()) {
            logins = logins.isEmpty() ? new ArrayList<>(2) : logins;
            logins.add(charges.size());
        }
        long missing = whole.cost() - account.admitted();
        if (payer.rule().shadow()) {
            // The limits of one shadow rule stand or fall together, and apart from those of any other.
            shadowGroups += payers.contains(payer) ? 0 : 1;
            charges.add(bucket.chargeInShadow(missing, shadowGroups));
        } else if (whole.observed()) {
            // Each stands alone, since the request is served and its quota used even where its rate has no room.
            charges.add(bucket.chargeInShadow(missing, ++shadowGroups));
        } else {
            charges.add(bucket.charge(missing));
        }
        accounts.add(account);
        payers.add(payer);
        wholes.add(whole);
    }

    private static BucketHandle onTermsOf(WantedCharge whole, boolean login, BucketHandle bucket) {
        return switch (whole.standing()) {
            case CONFIRMED -> bucket;
            case PROVISIONAL -> login ? bucket.countingProvisional() : bucket.provisional();
            case REFUNDED -> whole.budget().isPermit() ? bucket : bucket.checkingOnly();
        };
    }

    boolean isEmpty() {
        return charges.isEmpty();
    }

    boolean allowed() {
        return allowed;
    }

    @Override
    public void run() {
        LoginLines lines = logins.isEmpty() ? null : charging.loginLines();
        if (lines == null) {
            enter(decide(true));
            return;
        }
        List<BucketDecision> decisions =
                lines.decide(accounts.get(logins.get(0)).key, () -> decide(false), this::onlyLoginsAreInTheWay);
        charging.announceRejection(decisions);
        enter(decisions);
    }

    private List<BucketDecision> decide(boolean announceRejection) {
        long start = observer.nanoTime();
        return timed(charging.decide(charges, announceRejection), start);
    }

    private List<BucketDecision> timed(List<BucketDecision> decisions, long start) {
        observer.onStoreCall(observer.nanoTime() - start);
        return decisions;
    }

    private boolean onlyLoginsAreInTheWay(List<BucketDecision> decisions) {
        boolean any = false;
        for (int i = 0; i < decisions.size(); i++) {
            if (!decisions.get(i).allowed() && !wholes.get(i).onlyCounts(decisions.get(i), changes)) {
                if (!decisions.get(i).isRefusedForNow() || !logins.contains(i)) {
                    return false;
                }
                any = true;
            }
        }
        return any;
    }

    @Override
    public CompletableFuture<?> start() {
        long start = observer.nanoTime();
        return charging.decideAsync(charges).thenAccept(decisions -> enter(timed(decisions, start)));
    }

    private void enter(List<BucketDecision> decisions) {
        for (int i = 0; i < decisions.size(); i++) {
            BucketDecision decision = decisions.get(i);
            accounts.get(i).enter(decision, charges.get(i).cost());
            allowed &= !charging.rejects(decision) || wholes.get(i).onlyCounts(decision, changes);
            if (decision.overage() > 0) {
                observer.onOverage(payers.get(i), decision.overage());
            }
            if (decision.beganBan()) {
                observer.onBan(payers.get(i), decision);
            }
        }
        whenAnswered.accept(this);
    }
}
