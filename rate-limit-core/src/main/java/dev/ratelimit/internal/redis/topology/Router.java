package dev.ratelimit.internal.redis.topology;

import dev.ratelimit.internal.redis.protocol.Call;
import dev.ratelimit.internal.redis.protocol.RedisRequest;
import java.util.concurrent.CompletableFuture;

/** What a node needs from the topology that it is part of. */
public interface Router {

    /** Sends a request to its server, or fails it at once if none is known. */
    void submit(RedisRequest request);

    /** Tells whether a key belongs on a node. */
    default boolean routesTo(RedisNode node, byte[] key) {
        return true;
    }

    /** Tells whether the error was a redirection, in which case the call's requests are on their way again. */
    default boolean redirect(RedisNode from, Call call, String error) {
        return false;
    }

    /** Hears that a node could not be reconnected. Its requests are held until the result, in case it is replaced. */
    default CompletableFuture<?> nodeLost() {
        return CompletableFuture.completedFuture(null);
    }
}
