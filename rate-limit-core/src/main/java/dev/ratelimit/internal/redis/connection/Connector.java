package dev.ratelimit.internal.redis.connection;

import dev.ratelimit.internal.redis.protocol.Failures;
import io.lettuce.core.RedisCredentials;
import io.lettuce.core.RedisURI;
import io.lettuce.core.SslOptions;
import io.lettuce.core.protocol.CommandType;
import io.lettuce.core.resource.ClientResources;
import java.net.SocketAddress;
import java.time.Duration;
import java.util.Queue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/** Opens connections and logs in. A connection that is lost is replaced, never reopened. */
public final class Connector implements AutoCloseable {

    private final BareClient client;
    private final Lookups lookups;
    private final Duration abandonAfter;
    private final Queue<CompletableFuture<Void>> closing = new ConcurrentLinkedQueue<>();

    public Connector(@Nullable ClientResources resources, @Nullable SslOptions ssl, RedisSettings settings) {
        abandonAfter = settings.startupTimeout().multipliedBy(2);
        client = new BareClient(resources, ssl == null ? SslOptions.create() : ssl, abandonAfter);
        lookups = new Lookups(client.getResources());
    }

    /** {@link Failures#of} explains what it throws. */
    public Connection connect(RedisURI server, RunningTimeout timeout) {
        RedisCredentials credentials = lookups.credentials(server, timeout);
        Connection connection = open(server, lookups.address(server, timeout), timeout);
        try {
            connection.await(connection.logIn(credentials), timeout);
            // Names a missing password. On a command as long as a script, Redis would just hang up.
            connection.await(connection.send(CommandType.PING), timeout);
            if (server.getCredentialsProvider() != null) {
                connection.followRotation(server.getCredentialsProvider());
            }
            if (server.getDatabase() != 0) {
                connection.await(connection.send(CommandType.SELECT, String.valueOf(server.getDatabase())), timeout);
            }
            if (server.getClientName() != null) {
                // A name is a convenience, which the ACL may refuse.
                var unused = connection.send(CommandType.CLIENT, "SETNAME", server.getClientName());
            }
            return connection;
        } catch (RuntimeException e) {
            connection.close();
            throw e;
        }
    }

    @Override
    public void close() {
        lookups.close();
        // The client would close them a second time, and warn about it.
        CompletableFuture.allOf(closing.toArray(CompletableFuture<?>[]::new))
                .exceptionally(error -> null)
                .completeOnTimeout(null, 1, TimeUnit.SECONDS)
                .join();
        client.shutdown(Duration.ZERO, Duration.ofSeconds(2));
    }

    private Connection open(RedisURI server, SocketAddress address, RunningTimeout timeout) {
        for (boolean again = false; ; again = true) {
            long start = System.nanoTime();
            BareClient.Opening opening = client.open(server, address);
            CompletableFuture<Connection> connection = opening.connection()
                    .thenCombine(
                            opening.eventLoop(), (open, eventLoop) -> new Connection(open, eventLoop, this::track));
            try {
                timeout.await(opening.connection(), opening.eventLoops());
                return connection.join();
            } catch (RuntimeException e) {
                var unused = connection.thenAccept(Connection::close);
                // Lettuce's timers outlast ours, so if one of them ended the attempt, this JVM was not running.
                boolean paused = opening.connection().isDone() && System.nanoTime() - start >= abandonAfter.toNanos();
                if (again || !paused) {
                    throw e;
                }
            }
        }
    }

    private void track(CompletableFuture<Void> closed) {
        closing.removeIf(CompletableFuture::isDone);
        closing.add(closed);
    }
}
