package dev.ratelimit.internal.redis.connection;

import dev.ratelimit.internal.redis.protocol.Failures;
import io.lettuce.core.RedisCredentials;
import io.lettuce.core.RedisURI;
import io.lettuce.core.SslOptions;
import io.lettuce.core.event.DefaultEventPublisherOptions;
import io.lettuce.core.protocol.CommandType;
import io.lettuce.core.resource.ClientResources;
import java.net.SocketAddress;
import java.time.Duration;
import java.util.Queue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import org.jspecify.annotations.Nullable;

/** Opens connections and logs in. A connection that is lost is replaced, never reopened. */
public final class Connector implements AutoCloseable {

    private final BareClient client;
    private final @Nullable ClientResources ownResources;
    private final Lookups lookups;
    private final Duration abandonAfter;
    private final Queue<CompletableFuture<Void>> closing = new ConcurrentLinkedQueue<>();

    public Connector(@Nullable ClientResources shared, @Nullable SslOptions ssl, RedisSettings settings) {
        abandonAfter = settings.startupTimeout().multipliedBy(2);
        ownResources = shared == null ? null : withOwnThreads(shared);
        client = new BareClient(ownResources, ssl == null ? SslOptions.create() : ssl, abandonAfter);
        lookups = new Lookups(client.getResources());
    }

    /**
     * Takes an application's ways of resolving, customizing and observing connections, but not its threads. Its callbacks run
     * on those, and one that asked the limiter would wait for the very thread that it holds.
     */
    private static ClientResources withOwnThreads(ClientResources shared) {
        return ClientResources.builder()
                .socketAddressResolver(shared.socketAddressResolver())
                .addressResolverGroup(shared.addressResolverGroup())
                .nettyCustomizer(shared.nettyCustomizer())
                .tracing(shared.tracing())
                .commandLatencyRecorder(shared.commandLatencyRecorder())
                .commandLatencyPublisherOptions(DefaultEventPublisherOptions.disabled())
                .eventBus(shared.eventBus())
                .build();
    }

    /** {@link Failures#of} explains what it throws. */
    public Connection connect(RedisURI server, RunningTimeout timeout) {
        return connect(server, false, timeout);
    }

    /** Opens a connection that can {@linkplain Connection#subscribe subscribe}. */
    public Connection connectToListen(RedisURI server, RunningTimeout timeout) {
        return connect(server, true, timeout);
    }

    private Connection connect(RedisURI server, boolean listens, RunningTimeout timeout) {
        RedisCredentials credentials = lookups.credentials(server, timeout);
        Connection connection = open(server, lookups.address(server, timeout), listens, timeout);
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
        } catch (RuntimeException | Error e) {
            connection.close();
            throw e;
        }
    }

    @Override
    public void close() {
        lookups.close();
        // The client would close them a second time, and warn about it.
        awaitBriefly(CompletableFuture.allOf(closing.toArray(CompletableFuture<?>[]::new)));
        client.shutdown(Duration.ZERO, Duration.ofSeconds(2));
        if (ownResources != null) {
            awaitBriefly(ownResources.shutdown(0, 2, TimeUnit.SECONDS));
        }
    }

    private static void awaitBriefly(Future<?> ending) {
        try {
            ending.get(1, TimeUnit.SECONDS);
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        } catch (ExecutionException | TimeoutException e) {
            // Closing goes on without it.
        }
    }

    private Connection open(RedisURI server, SocketAddress address, boolean listens, RunningTimeout timeout) {
        for (boolean again = false; ; again = true) {
            long start = System.nanoTime();
            BareClient.Opening opening = client.open(server, address, listens);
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
