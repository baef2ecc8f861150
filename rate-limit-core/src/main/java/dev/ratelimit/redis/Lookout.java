package dev.ratelimit.redis;

import dev.ratelimit.StoreException;
import io.lettuce.core.RedisURI;
import io.lettuce.core.api.StatefulRedisConnection;
import io.lettuce.core.codec.ByteArrayCodec;
import io.lettuce.core.output.ArrayOutput;
import io.lettuce.core.protocol.CommandArgs;
import io.lettuce.core.protocol.CommandType;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Asks one of several servers where the masters are, over a connection of its own. Used by a single thread. */
final class Lookout {

    /** A reply, and the host that gave it. */
    record Report(String host, List<?> reply) {}

    private final Environment environment;
    private final String role;
    private int turn;
    private @Nullable RedisURI asked;
    private @Nullable StatefulRedisConnection<byte[], byte[]> connection;

    Lookout(Environment environment, String role) {
        this.environment = environment;
        this.role = role;
    }

    static String text(@Nullable Object value) {
        return value instanceof byte[] bytes ? new String(bytes, StandardCharsets.UTF_8) : "";
    }

    /** Tries the servers in turn, beginning with the last that answered; throws StoreException if none does. */
    Report ask(List<RedisURI> servers, boolean first, CommandType command, String... arguments) {
        Settings settings = environment.settings();
        for (int tried = 1; ; tried++) {
            RedisURI server = asked == null ? servers.get(Math.floorMod(turn, servers.size())) : asked;
            try {
                return ask(
                        server,
                        first && tried == 1 ? settings.firstPatience() : settings.patience(),
                        command,
                        arguments);
            } catch (RuntimeException e) {
                moveOn();
                if (tried >= servers.size() || Thread.currentThread().isInterrupted()) {
                    throw Failures.of(role + " at " + Connector.address(server), e);
                }
            }
        }
    }

    /** Makes the next question go to another server, as this one's view may be out of date. */
    void moveOn() {
        if (connection != null) {
            environment.connector().release(connection);
        }
        connection = null;
        asked = null;
        turn++;
    }

    private Report ask(RedisURI server, Duration patience, CommandType command, String... arguments) {
        if (connection == null) {
            connection = environment.connector().connect(server, patience);
            asked = server;
        }
        CommandArgs<byte[], byte[]> words = new CommandArgs<>(ByteArrayCodec.INSTANCE);
        for (String argument : arguments) {
            words.add(argument.getBytes(StandardCharsets.UTF_8));
        }
        List<Object> reply = Connector.await(
                connection.async().dispatch(command, new ArrayOutput<>(ByteArrayCodec.INSTANCE), words), patience);
        if (reply == null || reply.isEmpty() || reply.get(0) == null) {
            throw new StoreException(
                    role + " at " + Connector.address(server) + " knows no master: " + command + " "
                            + String.join(" ", arguments) + " gave nothing",
                    null);
        }
        return new Report(server.getHost(), reply);
    }
}
