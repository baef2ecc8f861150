package dev.ratelimit;

import java.util.List;
import java.util.concurrent.CompletableFuture;

/**
 * Hands out buckets that live in one store. Thread-safe, and meant to be shared by a whole application.
 *
 * <pre>{@code
 * RateLimiter limiter = MemoryRateLimiter.create();
 * Decision decision = limiter.bucket("user:alice", Limit.parse("100/1m")).tryConsume();
 * }</pre>
 */
public interface RateLimiter extends AutoCloseable {

    /**
     * Returns a handle on the bucket for a key. This is cheap and does not touch the store. The key alone identifies
     * the bucket: the same key with another limit is the same bucket under a changed limit.
     *
     * @param key any text but the empty one; a key over 256 bytes is shortened with a digest
     */
    Bucket bucket(String key, Limit limit);

    /**
     * Takes every charge or none, in one store call. On Redis Cluster, charges in different slots are taken in parallel
     * and given back if one is rejected, which can briefly admit too little but never too much.
     *
     * @param charges 1 to 64 charges, on different buckets of this limiter
     * @return the rejection with the longest wait, else the decision with the least remaining; {@link Decision#parts}
     *     has one for each charge
     */
    Decision tryConsumeAll(List<Charge> charges);

    /** Does what {@link #tryConsumeAll} does without blocking. */
    CompletableFuture<Decision> tryConsumeAllAsync(List<Charge> charges);

    /** Checks that the store can decide, within the store's timeout. Never throws. */
    StoreHealth health();

    /** Adds a listener for the events of this limiter; other instances' operations cause none here. */
    void addListener(RateLimitListener listener);

    /** Removes a listener, if it was added. */
    void removeListener(RateLimitListener listener);

    /**
     * Releases the limiter's permits in Redis, its threads and its connections. What else Redis holds stays there, and a request that comes afterwards
     * is answered as in an outage. In memory, any file is saved and closed, and requests are still decided.
     */
    @Override
    void close();
}
