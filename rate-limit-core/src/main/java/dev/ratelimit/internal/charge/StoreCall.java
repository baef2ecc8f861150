package dev.ratelimit.internal.charge;

import dev.ratelimit.internal.store.Replies;
import java.util.concurrent.CompletableFuture;

/** One wait for the store, which enters its own answer in the {@link Ledger}. A driver makes it in one of two ways. */
@FunctionalInterface
interface StoreCall {

    /** Sends it, without blocking. A failure of the store is an answer like any other. */
    CompletableFuture<?> start();

    default void run() {
        Replies.await(start());
    }
}
