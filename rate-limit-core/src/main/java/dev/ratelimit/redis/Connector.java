package dev.ratelimit.redis;

import io.lettuce.core.ClientOptions;
import io.lettuce.core.RedisChannelHandler;
import io.lettuce.core.RedisClient;
import io.lettuce.core.RedisURI;
import io.lettuce.core.SocketOptions;
import io.lettuce.core.SslOptions;
import io.lettuce.core.TimeoutOptions;
import io.lettuce.core.api.StatefulRedisConnection;
import io.lettuce.core.codec.ByteArrayCodec;
import io.lettuce.core.protocol.ProtocolVersion;
import io.lettuce.core.resource.ClientResources;
import java.time.Duration;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.concurrent.atomic.AtomicReference;
import org.jspecify.annotations.Nullable;

/**
 * Opens plain connections that never reconnect. After a reconnect Lettuce sends unanswered commands again, which would
 * charge twice, and only turning reconnection off stops that on every version; so a lost connection is replaced.
 */
final class Connector implements AutoCloseable {

    private static final int ATTEMPTS_TO_HEAR_THE_CAUSE = 5;

    private final RedisClient client;
    private final AtomicReference<CompletableFuture<Void>> allClosed =
            new AtomicReference<>(CompletableFuture.completedFuture(null));

    Connector(@Nullable ClientResources resources, @Nullable SslOptions ssl, Settings settings) {
        client = resources == null ? RedisClient.create() : RedisClient.create(resources);
        client.setOptions(ClientOptions.builder()
                .autoReconnect(false)
                .disconnectedBehavior(ClientOptions.DisconnectedBehavior.REJECT_COMMANDS)
                .protocolVersion(ProtocolVersion.RESP2)
                .timeoutOptions(TimeoutOptions.builder().timeoutCommands(false).build())
                .socketOptions(SocketOptions.builder()
                        .connectTimeout(settings.firstPatience())
                        .build())
                .sslOptions(ssl == null ? SslOptions.create() : ssl)
                .build());
    }

    /** Returns another server's address with the TLS settings, credentials and database of {@code like}. */
    static RedisURI at(String host, int port, RedisURI like) {
        RedisURI uri = RedisURI.Builder.redis(host, port)
                .withSsl(like)
                .withAuthentication(like)
                .withDatabase(like.getDatabase())
                .build();
        if (like.getClientName() != null) {
            uri.setClientName(like.getClientName());
        }
        return uri;
    }

    static String address(RedisURI uri) {
        return uri.getSocket() != null ? uri.getSocket() : uri.getHost() + ":" + uri.getPort();
    }

    /** Waits for work off the request path; {@link Failures#of} explains what it throws. */
    static <T> T await(Future<T> work, Duration patience) {
        try {
            return work.get(patience.toNanos(), TimeUnit.NANOSECONDS);
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
            throw new IllegalStateException(e);
        } catch (ExecutionException | TimeoutException e) {
            throw new IllegalStateException(e);
        }
    }

    StatefulRedisConnection<byte[], byte[]> connect(RedisURI uri, Duration patience) {
        for (int attempt = 1; ; attempt++) {
            try {
                return connectOnce(uri, patience);
            } catch (IllegalStateException e) {
                // Lettuce loses the cause, such as a wrong password, if a handshake fails before it has begun to
                // listen.
                if (attempt == ATTEMPTS_TO_HEAR_THE_CAUSE
                        || !String.valueOf(Failures.of("", e).getMessage()).contains("RedisHandshakeHandler")) {
                    throw e;
                }
            }
        }
    }

    private StatefulRedisConnection<byte[], byte[]> connectOnce(RedisURI uri, Duration patience) {
        CompletableFuture<StatefulRedisConnection<byte[], byte[]>> opening = client.connectAsync(
                        ByteArrayCodec.INSTANCE,
                        RedisURI.builder(uri).withTimeout(patience).build())
                .toCompletableFuture();
        try {
            return await(opening, patience);
        } catch (IllegalStateException e) {
            var unused = opening.thenAccept(this::release);
            throw e;
        }
    }

    /** Closes a connection without waiting. One that the server has ended still holds resources until this. */
    void release(StatefulRedisConnection<byte[], byte[]> connection) {
        if (!(connection instanceof RedisChannelHandler<?, ?> handler && handler.isClosed())) {
            var unused = allClosed.accumulateAndGet(connection.closeAsync(), CompletableFuture::allOf);
        }
    }

    @Override
    public void close() {
        // The client would close them a second time, and warn about it.
        Objects.requireNonNull(allClosed.get())
                .exceptionally(error -> null)
                .completeOnTimeout(null, 1, TimeUnit.SECONDS)
                .join();
        client.shutdown(Duration.ZERO, Duration.ofSeconds(2));
    }
}
