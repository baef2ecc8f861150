package dev.ratelimit.internal.redis.connection;

import dev.ratelimit.internal.redis.protocol.KeySpace;
import java.time.Duration;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/**
 * What the parts of the Redis store share.
 *
 * @param clientClock null for the server's
 * @param shortestLife in microseconds, as is {@code permitTtl}
 */
public record RedisSettings(
        KeySpace keys, Duration timeout, @Nullable LongSupplier clientClock, long shortestLife, long permitTtl) {

    private static final Duration LEAST_BACKGROUND_TIMEOUT = Duration.ofSeconds(1);
    private static final Duration LEAST_STARTUP_TIMEOUT = Duration.ofSeconds(5);

    /** Returns how long work off the request path waits for Redis: connecting takes several round trips. */
    public Duration backgroundTimeout() {
        Duration roundTrips = timeout.multipliedBy(4);
        return roundTrips.compareTo(LEAST_BACKGROUND_TIMEOUT) > 0 ? roundTrips : LEAST_BACKGROUND_TIMEOUT;
    }

    /** Returns the timeout for a JVM's first connection, which also loads Netty and perhaps TLS. */
    public Duration startupTimeout() {
        return timeout.compareTo(LEAST_STARTUP_TIMEOUT) > 0 ? timeout : LEAST_STARTUP_TIMEOUT;
    }
}
