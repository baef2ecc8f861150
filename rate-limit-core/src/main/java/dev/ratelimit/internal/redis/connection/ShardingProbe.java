package dev.ratelimit.internal.redis.connection;

import dev.ratelimit.internal.redis.protocol.Failures;
import dev.ratelimit.internal.redis.protocol.KeySpace;
import dev.ratelimit.internal.redis.protocol.Sharding;
import io.lettuce.core.output.IntegerOutput;
import io.lettuce.core.protocol.CommandArgs;
import io.lettuce.core.protocol.CommandType;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ThreadLocalRandom;

/**
 * Finds out whether one address hides several servers. One script writes many keys, and a script for each key then
 * deletes it. Behind a proxy that routes by the first key, some are not where their own script is sent.
 */
public final class ShardingProbe {

    /** A server that holds a fifth of the keys is missed less than once in a million probes. */
    private static final int KEYS = 64;

    private static final Duration KEY_LIFE = Duration.ofSeconds(10);
    private static final String WRITE =
            "for _, key in ipairs(KEYS) do redis.call('SETEX', key, " + KEY_LIFE.toSeconds() + ", '') end return 0";
    private static final String DELETE = "return redis.call('DEL', KEYS[1])";

    private ShardingProbe() {}

    /** Throws if some server cannot be written to. */
    public static Sharding run(Connection connection, KeySpace keySpace, RunningTimeout timeout) {
        while (true) {
            List<byte[]> keys = ThreadLocalRandom.current()
                    .ints(KEYS, 0, Integer.MAX_VALUE)
                    .distinct()
                    .mapToObj(keySpace::probe)
                    .toList();
            long start = System.nanoTime();
            boolean accepted = writeTogether(connection, keys, timeout);
            List<CompletableFuture<Long>> deletions = keys.stream()
                    .map(key -> eval(connection, DELETE, List.of(key)))
                    .toList();
            long found = deletions.stream()
                    .mapToLong(deletion -> connection.await(deletion, timeout))
                    .sum();
            if (!accepted) {
                return Sharding.BY_SLOT;
            }
            if (found == keys.size()) {
                return Sharding.NONE;
            }
            // Otherwise this JVM was paused, and the keys may have expired.
            if (System.nanoTime() - start < KEY_LIFE.toNanos() / 2) {
                return Sharding.BY_KEY;
            }
        }
    }

    private static boolean writeTogether(Connection connection, List<byte[]> keys, RunningTimeout timeout) {
        try {
            connection.await(eval(connection, WRITE, keys), timeout);
            return true;
        } catch (IllegalStateException e) {
            if (Failures.refusesKeysTogether(String.valueOf(e.getMessage()))) {
                return false;
            }
            throw e;
        }
    }

    private static CompletableFuture<Long> eval(Connection connection, String script, List<byte[]> keys) {
        CommandArgs<byte[], byte[]> arguments = Connection.words(script).add(keys.size());
        keys.forEach(arguments::add);
        return connection.send(CommandType.EVAL, new IntegerOutput<>(Connection.CODEC), arguments);
    }
}
