package dev.ratelimit.internal.store;

import dev.ratelimit.Source;
import dev.ratelimit.StoreException;
import java.util.Optional;

/** A store that adds something to another, and shares its name, health and lifetime. */
public abstract class StoreWrapper implements Store {

    protected final Store store;

    protected StoreWrapper(Store store) {
        this.store = store;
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
    public void close() {
        store.close();
    }
}
