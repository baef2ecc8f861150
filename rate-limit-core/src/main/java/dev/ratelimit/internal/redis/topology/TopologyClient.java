package dev.ratelimit.internal.redis.topology;

import dev.ratelimit.StoreException;
import dev.ratelimit.internal.redis.connection.Connection;
import dev.ratelimit.internal.redis.connection.RedisSettings;
import dev.ratelimit.internal.redis.connection.RunningTimeout;
import dev.ratelimit.internal.redis.connection.ServerAddresses;
import dev.ratelimit.internal.redis.protocol.Failures;
import io.lettuce.core.RedisURI;
import io.lettuce.core.output.ArrayOutput;
import io.lettuce.core.protocol.CommandType;
import java.nio.charset.StandardCharsets;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Asks one of several servers where the masters are, over a connection of its own. Used by a single thread. */
final class TopologyClient {

    /** A reply, and the server that gave it. */
    record Report(RedisURI server, List<?> reply) {}

    private final RedisContext context;
    private final String role;
    private int turn;
    private @Nullable RedisURI asked;
    private @Nullable Connection connection;

    TopologyClient(RedisContext context, String role) {
        this.context = context;
        this.role = role;
    }

    static String text(@Nullable Object value) {
        return value instanceof byte[] bytes ? new String(bytes, StandardCharsets.UTF_8) : "";
    }

    /** Tries the servers in turn, beginning with the last that answered; throws StoreException if none does. */
    Report ask(List<RedisURI> servers, boolean first, CommandType command, String... arguments) {
        RedisSettings settings = context.settings();
        int tries = asked == null ? servers.size() : servers.size() + 1;
        for (int tried = 1; ; tried++) {
            RedisURI server = asked == null ? servers.get(Math.floorMod(turn, servers.size())) : asked;
            try {
                RunningTimeout timeout = new RunningTimeout(
                        first && tried == 1 ? settings.startupTimeout() : settings.backgroundTimeout());
                return ask(server, timeout, command, arguments);
            } catch (RuntimeException | Error e) {
                moveOn();
                if (tried >= tries || Thread.currentThread().isInterrupted()) {
                    throw Failures.of(role + " at " + ServerAddresses.of(server), e);
                }
            }
        }
    }

    /** Makes the next question go to another server, as this one's view may be out of date. */
    void moveOn() {
        hangUp();
        asked = null;
        turn++;
    }

    /** Makes the next question go to a server that is known to have news. */
    void turnTo(RedisURI server) {
        if (asked == null || !ServerAddresses.of(asked).equals(ServerAddresses.of(server))) {
            hangUp();
            asked = server;
        }
    }

    private void hangUp() {
        if (connection != null) {
            connection.close();
        }
        connection = null;
    }

    private Report ask(RedisURI server, RunningTimeout timeout, CommandType command, String... arguments) {
        if (connection == null) {
            connection = context.connector().connect(server, timeout);
            asked = server;
        }
        List<Object> reply = connection.await(
                connection.send(command, new ArrayOutput<>(Connection.CODEC), Connection.words(arguments)), timeout);
        if (reply == null || reply.isEmpty() || reply.get(0) == null) {
            throw new StoreException(
                    role + " at " + ServerAddresses.of(server) + " knows no master: " + command + " "
                            + String.join(" ", arguments) + " gave nothing",
                    null);
        }
        return new Report(server, reply);
    }
}
