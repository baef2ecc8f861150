package dev.ratelimit.internal.redis.topology;

import dev.ratelimit.internal.redis.connection.RequestBatcher;
import dev.ratelimit.internal.redis.protocol.RedisRequest;
import dev.ratelimit.internal.store.Background;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Queue;
import java.util.concurrent.Executor;
import java.util.function.Consumer;

/** Holds requests back for a moment while their server is being replaced, and then sends them on in order. */
final class RequestPause {

    private final Consumer<RedisRequest> route;
    private final Executor atTheLatest;
    private final Queue<RedisRequest> waiting = new ArrayDeque<>();
    private volatile boolean paused;
    private long pauses;

    RequestPause(Consumer<RedisRequest> route, Duration longest) {
        this.route = route;
        this.atTheLatest = Background.onTimerAfter(longest);
    }

    void submit(RedisRequest request) {
        if (!paused || !hold(request)) {
            route.accept(request);
        }
    }

    /** A pause that is under way is not made longer. */
    synchronized void begin() {
        if (!paused) {
            paused = true;
            long pause = ++pauses;
            atTheLatest.execute(() -> endIfStill(pause));
        }
    }

    /** Under the lock, so that no new request overtakes one that has waited, such as the release that it relies on. */
    synchronized void end() {
        for (RedisRequest request = waiting.poll(); request != null; request = waiting.poll()) {
            route.accept(request);
        }
        paused = false;
    }

    private synchronized boolean hold(RedisRequest request) {
        return paused && waiting.size() < RequestBatcher.MAX_QUEUED && waiting.add(request);
    }

    private synchronized void endIfStill(long pause) {
        if (pause == pauses) {
            end();
        }
    }
}
