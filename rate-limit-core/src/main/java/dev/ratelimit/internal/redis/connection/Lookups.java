package dev.ratelimit.internal.redis.connection;

import dev.ratelimit.internal.redis.protocol.Failures;
import dev.ratelimit.internal.store.Background;
import io.lettuce.core.RedisCredentials;
import io.lettuce.core.RedisCredentialsProvider;
import io.lettuce.core.RedisURI;
import io.lettuce.core.StaticCredentialsProvider;
import io.lettuce.core.resource.ClientResources;
import io.netty.resolver.AddressResolver;
import io.netty.util.concurrent.ImmediateEventExecutor;
import java.net.SocketAddress;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Future;
import java.util.concurrent.SynchronousQueue;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/** Finds a server's address and credentials. Either may block, so each runs on a thread that nothing else needs. */
final class Lookups implements AutoCloseable {

    /** Bounds the threads that look-ups which ignore an interrupt can hold. */
    private static final int MAX_THREADS = 256;

    private final ClientResources resources;
    private final @Nullable AddressResolver<?> blockingResolver;
    private final ExecutorService threads = new ThreadPoolExecutor(
            0, MAX_THREADS, 5, TimeUnit.SECONDS, new SynchronousQueue<>(), Background.daemons("rate-limit lookup"));

    Lookups(ClientResources resources) {
        this.resources = resources;
        this.blockingResolver = blockingResolver(resources);
    }

    SocketAddress address(RedisURI server, RunningTimeout timeout) {
        return await("Looking up " + ServerAddresses.of(server), timeout, () -> {
            SocketAddress address = resources.socketAddressResolver().resolve(server);
            return blockingResolver == null || !blockingResolver.isSupported(address)
                    ? address
                    : blockingResolver.resolve(address).get();
        });
    }

    RedisCredentials credentials(RedisURI server, RunningTimeout timeout) {
        RedisCredentialsProvider provider = server.getCredentialsProvider();
        if (provider instanceof StaticCredentialsProvider fixed) {
            return fixed.resolveCredentialsNow();
        }
        RedisCredentials none = RedisCredentials.just(null, (char[]) null);
        return provider == null
                ? none
                : await(
                        "The credentials provider for Redis at " + ServerAddresses.of(server),
                        timeout,
                        () -> provider.resolveCredentials().blockOptional().orElse(none));
    }

    @Override
    public void close() {
        threads.shutdownNow();
    }

    private <T> T await(String what, RunningTimeout timeout, Callable<T> lookup) {
        Future<T> result = threads.submit(lookup);
        try {
            return timeout.await(result, List.of());
        } catch (IllegalStateException e) {
            result.cancel(true);
            throw Failures.inApplication(what, e);
        }
    }

    /** Returns null for Netty's own DNS client, which needs an event loop and does not block it. */
    private static @Nullable AddressResolver<?> blockingResolver(ClientResources resources) {
        try {
            return resources.addressResolverGroup().getResolver(ImmediateEventExecutor.INSTANCE);
        } catch (IllegalStateException needsAnEventLoop) {
            return null;
        }
    }
}
