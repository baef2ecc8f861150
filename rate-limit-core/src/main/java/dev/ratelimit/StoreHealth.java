package dev.ratelimit;

import java.time.Duration;
import java.util.Optional;

/** The result of one check on the store. Immutable. */
public interface StoreHealth {

    /** Tells whether the store can decide. On Redis Cluster, every shard must. */
    boolean reachable();

    /** Returns how long the check took. */
    Duration latency();

    /**
     * Returns why the store cannot decide, or why decisions keep failing although it is reachable, as for want of a
     * permission that only some of them need, or why the memory store's file cannot be written. It is empty when all is well, and never holds a password.
     */
    Optional<String> error();

    /** Returns which store was checked: {@link Source#MEMORY} or {@link Source#REDIS}. */
    Source source();
}
