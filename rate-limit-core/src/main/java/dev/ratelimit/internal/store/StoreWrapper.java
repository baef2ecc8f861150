package dev.ratelimit.internal.store;

import dev.ratelimit.FailurePolicy;
import dev.ratelimit.Source;
import dev.ratelimit.StoreException;
import dev.ratelimit.internal.metering.UsageScan;
import dev.ratelimit.internal.table.Restriction;
import dev.ratelimit.internal.table.Tables;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;

/**
 * A store that adds something to another, and passes on whatever it does not override. A charge of one claim goes through
 * the wrapper's own {@link #charge(List)}, so that it cannot slip past.
 */
public abstract class StoreWrapper implements Store {

    protected final Store store;

    protected StoreWrapper(Store store) {
        this.store = store;
    }

    @Override
    public List<Reading> charge(List<Claim> claims) {
        return store.charge(claims);
    }

    @Override
    public CompletableFuture<List<Reading>> chargeAsync(List<Claim> claims) {
        return store.chargeAsync(claims);
    }

    @Override
    public OperationResult apply(Claim claim, Operation operation) {
        return store.apply(claim, operation);
    }

    @Override
    public CompletableFuture<OperationResult> applyAsync(Claim claim, Operation operation) {
        return store.applyAsync(claim, operation);
    }

    @Override
    public UsageScan.Page usage(UsageScan scan) {
        return store.usage(scan);
    }

    @Override
    public KeySearch.Page keys(KeySearch search) {
        return store.keys(search);
    }

    @Override
    public Tables tables() {
        return store.tables();
    }

    @Override
    public List<Restriction> loadedRestrictions() {
        return store.loadedRestrictions();
    }

    @Override
    public long evictions() {
        return store.evictions();
    }

    @Override
    public FailurePolicy failurePolicy() {
        return store.failurePolicy();
    }

    @Override
    public Source source() {
        return store.source();
    }

    @Override
    public void check() {
        store.check();
    }

    @Override
    public boolean isUp() {
        return store.isUp();
    }

    @Override
    public Optional<StoreException> recurringFailure() {
        return store.recurringFailure();
    }

    @Override
    public boolean outlastsRestart() {
        return store.outlastsRestart();
    }

    @Override
    public Optional<StoreException> saveFailure() {
        return store.saveFailure();
    }

    @Override
    public void close() {
        store.close();
    }
}
