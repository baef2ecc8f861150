package dev.ratelimit.internal.redis.topology;

import dev.ratelimit.StoreException;
import dev.ratelimit.internal.metering.UsageScan;
import dev.ratelimit.internal.redis.connection.Connection;
import dev.ratelimit.internal.redis.connection.RunningTimeout;
import dev.ratelimit.internal.redis.connection.ServerAddresses;
import dev.ratelimit.internal.redis.protocol.Failures;
import dev.ratelimit.internal.redis.protocol.Sharding;
import dev.ratelimit.internal.text.Keys;
import io.lettuce.core.KeyScanCursor;
import io.lettuce.core.output.KeyScanOutput;
import io.lettuce.core.output.ValueListOutput;
import io.lettuce.core.protocol.CommandArgs;
import io.lettuce.core.protocol.CommandType;
import java.math.BigInteger;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * Walks through the keys of every master for one page, on a connection of its own, so that no request waits behind it.
 *
 * <p>{@code SCAN} finds each key that stays on one running server. It would silently miss a key whose slot moves, and its
 * cursor means nothing to a server that has restarted or taken over. So the cursor also says when the walk began and where the
 * slots were, and each master is asked at the end whether it still has all of its own. Any doubt fails the walk.
 */
public final class KeyScan implements AutoCloseable {

    /** So many keys, or commands, keep Redis for about a millisecond. */
    private static final int BATCH = 500;

    private static final Pattern CURSOR = Pattern.compile("(\\d{1,15})\\.([\\w-]+)\\.(\\d{1,5})\\.(\\d{1,20})");

    private final RedisContext context;
    private final boolean oneServer;
    private final List<Topology.Shard> shards;
    private final String layout;
    private final long beganAtMillis;
    private final RunningTimeout timeout;

    private int shard;
    private String position = "0";
    private boolean shardIsScanned;
    private @Nullable Connection connection;

    public KeyScan(Topology topology, RedisContext context, @Nullable String cursor) {
        if (topology.sharding() == Sharding.BY_KEY) {
            throw new StoreException(
                    "This Redis is behind a proxy that spreads keys over servers, whose keys cannot be listed", null);
        }
        this.context = context;
        this.oneServer = topology.sharding() == Sharding.NONE;
        this.shards = topology.shards();
        this.timeout = new RunningTimeout(context.settings().startupTimeout());
        this.layout = Keys.digest(shards.stream()
                .map(one -> Arrays.toString(one.slots().toLongArray()))
                .collect(Collectors.joining()));
        Matcher parts = CURSOR.matcher(cursor == null ? System.currentTimeMillis() + "." + layout + ".0.0" : cursor);
        if (!parts.matches() || new BigInteger(parts.group(4)).bitLength() > Long.SIZE) {
            throw UsageScan.badCursor();
        }
        if (!parts.group(2).equals(layout)) {
            throw interrupted("the slots of the Redis Cluster have moved");
        }
        beganAtMillis = Long.parseLong(parts.group(1));
        shard = Integer.parseInt(parts.group(3));
        position = parts.group(4);
        if (shard >= shards.size()) {
            throw UsageScan.badCursor();
        }
    }

    /** Tells whether keys are left. Those that were last returned can no longer be read afterwards. */
    public boolean hasNext() {
        if (shardIsScanned) {
            checkSlots();
            checkServer();
            close();
            shard++;
            shardIsScanned = false;
        }
        return shard < shards.size();
    }

    /** Returns the next few keys that match a pattern, perhaps none. */
    public List<byte[]> next(byte[] pattern) {
        CommandArgs<byte[], byte[]> arguments =
                Connection.words(position, "MATCH").add(pattern).add("COUNT").add(BATCH);
        KeyScanCursor<byte[]> found =
                await(connection().send(CommandType.SCAN, new KeyScanOutput<>(Connection.CODEC), arguments));
        position = found.getCursor();
        shardIsScanned = found.isFinished();
        return found.getKeys();
    }

    /** Returns where the next page goes on, or null if none does. */
    public @Nullable String cursor() {
        if (!hasNext()) {
            return null;
        }
        checkServer();
        return beganAtMillis + "." + layout + "." + shard + "." + position;
    }

    /** Reads strings of the master that is being walked. */
    public List<byte @Nullable []> values(List<byte[]> keys) {
        List<List<byte[]>> together = oneServer && !keys.isEmpty()
                ? List.of(keys)
                : keys.stream().map(List::of).toList();
        List<byte @Nullable []> values = new ArrayList<>(keys.size());
        ask(
                        CommandType.MGET,
                        together.stream()
                                .map(some -> Connection.words().addKeys(some))
                                .toList())
                .forEach(values::addAll);
        return values;
    }

    /** Sends a command once for each of some arguments to the master that is being walked, and returns the replies. */
    public List<List<byte[]>> ask(CommandType command, List<CommandArgs<byte[], byte[]>> arguments) {
        return arguments.stream()
                .map(one -> connection().send(command, new ValueListOutput<>(Connection.CODEC), one))
                .toList()
                .stream()
                .map(this::await)
                .toList();
    }

    @Override
    public void close() {
        if (connection != null) {
            connection.close();
            connection = null;
        }
    }

    /** A master redirects a question for a missing key if that key's slot has left it, or has begun to. */
    private void checkSlots() {
        List<byte[]> missing = shards.get(shard).slots().stream()
                .mapToObj(context.settings().keys()::missingIn)
                .toList();
        for (int from = 0; from < missing.size(); from += BATCH) {
            var unused = values(missing.subList(from, Math.min(missing.size(), from + BATCH)));
        }
    }

    private void checkServer() {
        if (!shards.get(shard).node().isConnectedSince(beganAtMillis)) {
            throw interrupted("the connection to Redis was lost, and the server may have restarted or been replaced");
        }
    }

    private Connection connection() {
        if (connection == null) {
            try {
                connection =
                        context.connector().connect(shards.get(shard).node().uri(), timeout);
            } catch (RuntimeException e) {
                throw explained(e);
            }
        }
        return connection;
    }

    private <T> T await(CompletableFuture<T> reply) {
        try {
            return connection().await(reply, timeout);
        } catch (RuntimeException e) {
            throw explained(e);
        }
    }

    private StoreException explained(RuntimeException error) {
        String text = String.valueOf(error.getMessage());
        if (text.matches("(?s).*\\b(MOVED|ASK|TRYAGAIN)\\b.*")) {
            return interrupted("a slot of the Redis Cluster is moving");
        }
        if (Failures.isRefusal(error) && text.matches("(?si).*'scan'.*")) {
            return new StoreException(
                    "The Redis user's ACL lacks SCAN, which listing keys needs; add +scan to it", null);
        }
        return Failures.of(
                "Redis at " + ServerAddresses.of(shards.get(shard).node().uri()), error);
    }

    private static StoreException interrupted(String cause) {
        return new StoreException(
                "Keys could have been missed, since " + cause + "; start again from the first page", null);
    }
}
