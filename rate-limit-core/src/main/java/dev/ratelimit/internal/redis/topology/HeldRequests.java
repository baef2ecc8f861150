package dev.ratelimit.internal.redis.topology;

import dev.ratelimit.internal.redis.connection.RequestBatcher;
import dev.ratelimit.internal.redis.protocol.RedisRequest;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The requests that wait for one attempt to connect. At first it is open. */
final class HeldRequests {

    private @Nullable List<RedisRequest> requests = new ArrayList<>();

    synchronized void open() {
        if (requests == null) {
            requests = new ArrayList<>();
        }
    }

    synchronized boolean isOpen() {
        return requests != null;
    }

    synchronized boolean tryAdd(RedisRequest request) {
        return requests != null && requests.size() < RequestBatcher.MAX_QUEUED && requests.add(request);
    }

    /** Returns them, and takes no more until it is opened again. */
    synchronized List<RedisRequest> release() {
        List<RedisRequest> released = requests == null ? List.of() : requests;
        requests = null;
        return released;
    }
}
