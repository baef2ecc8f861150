package dev.ratelimit.internal.store;

import dev.ratelimit.FailurePolicy;
import dev.ratelimit.Limit;
import dev.ratelimit.Source;
import dev.ratelimit.StoreException;
import dev.ratelimit.internal.store.Operation.Simple;
import dev.ratelimit.internal.store.Reading.Status;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.stream.IntStream;

/** Answers what a store could not, by each claim's failure policy. Claims that the store did answer keep its answer. */
public final class FailoverStore extends StoreWrapper {

    /** These also go to the insurance, or what was lifted in Redis would come back with the next outage. */
    private static final Set<Operation> LIFTING =
            Set.of(Simple.UNBLOCK, Simple.RESET, Simple.DELETE, Simple.CLEAR_OVERRIDE);

    /** Hears what the failover does. */
    public interface Observer {
        void storeAnswered();

        void storeFailed(String key, StoreException failure);

        void insuranceUsed(StoreException failure);
    }

    private final Store insurance;
    private final FailurePolicy defaultPolicy;
    private final double insuranceShare;
    private final Observer observer;

    public FailoverStore(
            Store store, Store insurance, FailurePolicy defaultPolicy, double insuranceShare, Observer observer) {
        super(store);
        this.insurance = insurance;
        this.defaultPolicy = defaultPolicy;
        this.insuranceShare = insuranceShare;
        this.observer = observer;
    }

    @Override
    public Reading charge(Claim claim) {
        Reading reading = store.charge(claim);
        if (reading.failure() != null) {
            return complete(List.of(claim), List.of(reading)).get(0);
        }
        observer.storeAnswered();
        return reading;
    }

    @Override
    public List<Reading> charge(List<Claim> claims) {
        return complete(claims, store.charge(claims));
    }

    @Override
    public CompletableFuture<List<Reading>> chargeAsync(List<Claim> claims) {
        return store.chargeAsync(claims).thenApply(readings -> complete(claims, readings));
    }

    @Override
    public OperationResult apply(Claim claim, Operation operation) {
        if (correctsInsurance(operation)) {
            return insurance.apply(insured(claim), operation);
        }
        OperationResult result;
        try {
            result = store.apply(claim, operation);
        } catch (StoreException failure) {
            return applyDespite(failure, claim, operation);
        }
        return applied(claim, operation, result);
    }

    /** A permit's holder repeats a release or a renewal that fails, so those are no matter for the failure policy. */
    @Override
    public CompletableFuture<OperationResult> applyAsync(Claim claim, Operation operation) {
        if (correctsInsurance(operation)) {
            return insurance.applyAsync(insured(claim), operation);
        }
        CompletableFuture<OperationResult> answer = store.applyAsync(claim, operation);
        return operation.isOnPermit()
                ? answer
                : answer.thenApply(result -> applied(claim, operation, result))
                        .exceptionallyAsync(
                                error -> applyDespite(Replies.storeFailureIn(error), claim, operation),
                                Background.unlessDone(answer, Background.TASKS));
    }

    private OperationResult applied(Claim claim, Operation operation, OperationResult result) {
        observer.storeAnswered();
        if (LIFTING.contains(operation)) {
            insurance.apply(insured(claim), operation);
        }
        return result;
    }

    private OperationResult applyDespite(StoreException failure, Claim claim, Operation operation) {
        observer.storeFailed(claim.key(), failure);
        if (policy(claim) == FailurePolicy.LOCAL
                && !(operation instanceof Operation.Correction || operation instanceof Operation.Grant)) {
            observer.insuranceUsed(failure);
            return insurance.apply(insured(claim), operation);
        }
        if (operation == Simple.PEEK) {
            return new OperationResult(withoutStore(claim), false, 0, null);
        }
        // A new exception, because the store's is shared by a whole batch and has another thread's stack.
        throw new StoreException(String.valueOf(failure.getMessage()), failure);
    }

    private List<Reading> complete(List<Claim> claims, List<Reading> readings) {
        for (int i = 0; i < claims.size(); i++) {
            StoreException failure = readings.get(i).failure();
            if (failure != null) {
                observer.storeFailed(claims.get(i).key(), failure);
                return completeDespite(failure, claims, readings);
            }
        }
        observer.storeAnswered();
        return readings;
    }

    private List<Reading> completeDespite(StoreException failure, List<Claim> claims, List<Reading> partial) {
        List<Reading> readings = new ArrayList<>(partial);
        for (int i = 0; i < claims.size(); i++) {
            if (partial.get(i).status() == Status.FAILED && policy(claims.get(i)) != FailurePolicy.LOCAL) {
                readings.set(i, withoutStore(claims.get(i)));
            }
        }
        List<Integer> local = IntStream.range(0, claims.size())
                .filter(i -> readings.get(i).status() == Status.FAILED)
                .boxed()
                .toList();
        if (!local.isEmpty()) {
            observer.insuranceUsed(failure);
            List<Reading> answers = insurance.charge(
                    local.stream().map(i -> insured(claims.get(i))).toList());
            for (int i = 0; i < local.size(); i++) {
                readings.set(local.get(i), answers.get(i));
            }
        }
        return GiveBack.whatCannotStand(this, claims, readings);
    }

    private Reading withoutStore(Claim claim) {
        return policy(claim) == FailurePolicy.CLOSED
                ? Reading.withoutStore(Source.FAIL_CLOSED, Status.REFUSED, claim.limit())
                : Reading.withoutStore(Source.FAIL_OPEN, Status.FITS, claim.limit());
    }

    private FailurePolicy policy(Claim claim) {
        FailurePolicy own = claim.onFailure();
        return own == null ? defaultPolicy : own;
    }

    /** One instance's share says nothing of a customer's usage, so the insurance neither keeps it nor warns. */
    private Claim insured(Claim claim) {
        Limit own = claim.insurance();
        return claim.under(own == null ? claim.limit().scaledBy(insuranceShare) : own)
                .metered(null);
    }

    private static boolean correctsInsurance(Operation operation) {
        return operation instanceof Operation.Correction correction && correction.chargedIn() == Source.INSURANCE;
    }

    @Override
    public FailurePolicy failurePolicy() {
        return defaultPolicy;
    }

    @Override
    public void close() {
        insurance.close();
        store.close();
    }
}
