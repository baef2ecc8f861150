package dev.ratelimit.internal.redis.connection;

import io.lettuce.core.ClientOptions;
import io.lettuce.core.ConnectionBuilder;
import io.lettuce.core.ConnectionFuture;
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
import io.netty.channel.EventLoop;
import io.netty.channel.EventLoopGroup;
import java.net.SocketAddress;
import java.time.Duration;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;

/**
 * Lettuce, reduced to opening a socket, with TLS if need be, to an address that is already resolved.
 *
 * <p>It never reconnects: after a reconnect Lettuce sends unanswered commands again, which would charge twice. It has no
 * handshake: Lettuce's logs in on the common pool, and sends commands on which some proxies hang up.
 */
final class BareClient extends RedisClient {

    /** A connection on its way. The event loop is known once the connection is. */
    record Opening(
            CompletableFuture<? extends StatefulRedisConnection<byte[], byte[]>> connection,
            EventLoopGroup eventLoops,
            CompletableFuture<EventLoop> eventLoop) {}

    private final Duration abandonAfter;

    // Passed between open() and the method that Lettuce calls back from it, under the lock.
    private @Nullable SocketAddress address;
    private @Nullable EventLoopGroup eventLoops;
    private CompletableFuture<EventLoop> eventLoop = new CompletableFuture<>();

    /** Lettuce's own timers run on the wall clock, so they only clear away attempts that nobody waits for. */
    BareClient(@Nullable ClientResources resources, SslOptions ssl, Duration abandonAfter) {
        super(resources, new RedisURI());
        this.abandonAfter = abandonAfter;
        setOptions(ClientOptions.builder()
                .autoReconnect(false)
                .disconnectedBehavior(ClientOptions.DisconnectedBehavior.REJECT_COMMANDS)
                .protocolVersion(ProtocolVersion.RESP2)
                .timeoutOptions(TimeoutOptions.builder().timeoutCommands(false).build())
                .socketOptions(
                        SocketOptions.builder().connectTimeout(abandonAfter).build())
                .sslOptions(ssl)
                .build());
    }

    synchronized Opening open(RedisURI server, SocketAddress resolved, boolean listens) {
        // Without the credentials, which Lettuce would fetch, and wait for, just to describe the server.
        RedisURI bare = server.getSocket() != null
                ? RedisURI.Builder.socket(server.getSocket()).build()
                : RedisURI.create(server.getHost(), server.getPort());
        bare.applySsl(server);
        bare.setTimeout(abandonAfter);
        address = resolved;
        eventLoop = new CompletableFuture<>();
        var connection = listens
                ? connectPubSubAsync(ByteArrayCodec.INSTANCE, bare).toCompletableFuture()
                : connectAsync(ByteArrayCodec.INSTANCE, bare).toCompletableFuture();
        return new Opening(connection, Objects.requireNonNull(eventLoops), eventLoop);
    }

    @Override
    protected <K, V, T extends RedisChannelHandler<K, V>> ConnectionFuture<T> initializeChannelAsync(
            ConnectionBuilder builder) {
        CompletableFuture<EventLoop> found = eventLoop;
        eventLoops = builder.bootstrap().config().group();
        builder.socketAddressSupplier(Mono.just(Objects.requireNonNull(address)));
        builder.connectionInitializer(channel -> {
            found.complete(channel.eventLoop());
            return CompletableFuture.completedFuture(null);
        });
        return super.initializeChannelAsync(builder);
    }
}
