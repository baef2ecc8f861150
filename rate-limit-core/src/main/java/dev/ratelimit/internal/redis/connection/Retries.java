package dev.ratelimit.internal.redis.connection;

import dev.ratelimit.StoreException;
import dev.ratelimit.internal.redis.protocol.RedisRequest;
import dev.ratelimit.internal.store.Background;
import java.time.Duration;
import java.util.concurrent.Executor;
import java.util.function.Consumer;

/** Sends a request again that is known not to have run: at once a few times, then at intervals for one timeout. */
public final class Retries {

    private static final int AT_ONCE = 6;
    private static final Duration INTERVAL = Duration.ofMillis(10);
    private static final Executor LATER = Background.onTimerAfter(INTERVAL);

    private final long mostRetries;

    public Retries(Duration timeout) {
        mostRetries = AT_ONCE + timeout.dividedBy(INTERVAL);
    }

    public void retry(RedisRequest request, Consumer<RedisRequest> route, StoreException otherwise) {
        int retries = ++request.retries;
        if (retries > mostRetries) {
            request.fail(otherwise);
        } else if (retries > AT_ONCE) {
            LATER.execute(() -> route.accept(request));
        } else {
            route.accept(request);
        }
    }
}
