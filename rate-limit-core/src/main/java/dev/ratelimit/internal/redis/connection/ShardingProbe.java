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
 * Finds out whether one address hides several servers. One script writes many keys, and a script for each key then deletes
 * it. Behind a proxy that routes by the first key, some deletions go to another server, so a last script, which is routed as
 * the first was, finds those keys still there. A key that neither finds was evicted, and proves nothing.
 */
public final class ShardingProbe {

    /**
     * What a probe found.
     *
     * @param sawEviction whether keys vanished before their time
     */
    public record Finding(Sharding sharding, boolean sawEviction) {}

    /** A server that holds a fifth of the keys is missed less than once in a million probes. */
    private static final int KEYS = 64;

    private static final int MOST_ROUNDS = 8;
    private static final Duration KEY_LIFE = Duration.ofSeconds(10);
    private static final String WRITE =
            "for _, key in ipairs(KEYS) do redis.call('SETEX', key, " + KEY_LIFE.toSeconds() + ", '') end return 0";
    private static final String DELETE = "return redis.call('DEL', unpack(KEYS))";

    private ShardingProbe() {}

    /** Throws if some server cannot be written to. Where too few keys survive to tell, it takes the careful answer. */
    public static Finding run(Connection connection, KeySpace keySpace, RunningTimeout timeout) {
        boolean sawEviction = false;
        long foundWhereWritten = 0;
        for (int round = 0; round < MOST_ROUNDS; round++) {
            List<byte[]> keys = ThreadLocalRandom.current()
                    .ints(0, Integer.MAX_VALUE)
                    .distinct()
                    .limit(KEYS)
                    .mapToObj(keySpace::probe)
                    .toList();
            long start = System.nanoTime();
            if (!writeTogether(connection, keys, timeout)) {
                return new Finding(Sharding.BY_SLOT, false);
            }
            long found = deleteEach(connection, keys, timeout);
            if (found < KEYS && connection.await(eval(connection, DELETE, keys), timeout) > 0) {
                return new Finding(Sharding.BY_KEY, sawEviction);
            }
            // If this JVM was paused, the keys may simply have expired.
            sawEviction |= found < KEYS && System.nanoTime() - start < KEY_LIFE.toNanos() / 2;
            foundWhereWritten += found;
            if (foundWhereWritten >= KEYS) {
                return new Finding(Sharding.NONE, sawEviction);
            }
        }
        return new Finding(Sharding.BY_KEY, sawEviction);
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

    private static long deleteEach(Connection connection, List<byte[]> keys, RunningTimeout timeout) {
        List<CompletableFuture<Long>> deletions =
                keys.stream().map(key -> eval(connection, DELETE, List.of(key))).toList();
        return deletions.stream()
                .mapToLong(deletion -> connection.await(deletion, timeout))
                .sum();
    }

    private static CompletableFuture<Long> eval(Connection connection, String script, List<byte[]> keys) {
        CommandArgs<byte[], byte[]> arguments = Connection.words(script).add(keys.size());
        keys.forEach(arguments::add);
        return connection.send(CommandType.EVAL, new IntegerOutput<>(Connection.CODEC), arguments);
    }
}
