package dev.ratelimit;

import java.time.Duration;
import java.util.Optional;

/** The result of one check on the store. Immutable. */
public interface StoreHealth {

    /** Tells whether the store can decide. On Redis Cluster, every shard must. */
    boolean reachable();

    /** Returns how long the check took. */
    Duration latency();

    /** Returns why the store cannot decide, if it cannot. It never holds a password. */
    Optional<String> error();

    /** Returns which store was checked: {@link Source#MEMORY} or {@link Source#REDIS}. */
    Source source();
}
