package dev.ratelimit.internal.redis.topology;

import dev.ratelimit.internal.redis.connection.Combiner;
import dev.ratelimit.internal.redis.protocol.Request;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The requests that wait for one attempt to connect. At first it is open. */
final class HeldRequests {

    private @Nullable List<Request> requests = new ArrayList<>();

    synchronized void open() {
        if (requests == null) {
            requests = new ArrayList<>();
        }
    }

    synchronized boolean isOpen() {
        return requests != null;
    }

    synchronized boolean tryAdd(Request request) {
        return requests != null && requests.size() < Combiner.MAX_QUEUED && requests.add(request);
    }

    /** Returns them, and takes no more until it is opened again. */
    synchronized List<Request> release() {
        List<Request> released = requests == null ? List.of() : requests;
        requests = null;
        return released;
    }
}
