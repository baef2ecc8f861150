package dev.ratelimit.spring;

import dev.ratelimit.redis.RedisRateLimiter;
import io.lettuce.core.RedisURI;

/**
 * A bean that adjusts the limiter's own Redis connection, beyond what the settings offer. Several apply in their bean
 * order, once, at start-up. None is called when limits are kept in memory.
 */
public interface RedisLimiterCustomizer {

    /**
     * Returns the server to connect to, say with a credentials provider for short-lived tokens. On a Cluster, every
     * node is reached with this one's credentials and TLS settings.
     *
     * @param uri what the settings describe; it may be changed and returned
     */
    default RedisURI customizeUri(RedisURI uri) {
        return uri;
    }

    /** Changes the builder after every setting has been applied, say to give it {@code ClientResources}. */
    default void customize(RedisRateLimiter.Builder builder) {}
}
