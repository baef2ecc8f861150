package dev.ratelimit.internal.redis.topology;

import dev.ratelimit.internal.redis.connection.Connection;
import dev.ratelimit.internal.redis.connection.RunningTimeout;
import io.lettuce.core.RedisURI;
import java.time.Duration;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;

/** Waits for the moment at which a replica becomes a master, which shows in that it no longer refuses writes. */
final class PromotionWait {

    private static final Duration LONGEST = Duration.ofSeconds(10);
    private static final Duration BETWEEN_WRITES = Duration.ofMillis(3);

    private PromotionWait() {}

    /** Returns false if it does not happen in time, and throws if the replica cannot be reached. */
    static boolean untilWritable(RedisURI replica, RedisContext context, BooleanSupplier stopped) {
        try {
            return onOneConnection(replica, context, stopped);
        } catch (RuntimeException probablyPromoted) {
            // As it promotes a replica, a sentinel has it hang up on all its clients.
            return onOneConnection(replica, context, stopped);
        }
    }

    private static boolean onOneConnection(RedisURI replica, RedisContext context, BooleanSupplier stopped) {
        RunningTimeout timeout = new RunningTimeout(context.settings().backgroundTimeout());
        Connection connection = context.connector().connect(replica, timeout);
        try {
            long start = System.nanoTime();
            while (!stopped.getAsBoolean() && System.nanoTime() - start < LONGEST.toNanos()) {
                if (connection.takesWrites(context.settings().keys().probe(0), timeout)) {
                    return true;
                }
                LockSupport.parkNanos(BETWEEN_WRITES.toNanos());
            }
            return false;
        } finally {
            connection.close();
        }
    }
}
