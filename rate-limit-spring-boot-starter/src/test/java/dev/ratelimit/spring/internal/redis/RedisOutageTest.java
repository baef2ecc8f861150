package dev.ratelimit.spring.internal.redis;

import static dev.ratelimit.spring.internal.redis.RedisApps.outageGauge;
import static dev.ratelimit.spring.internal.redis.RedisApps.redisErrors;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.spring.testing.Echo;
import dev.ratelimit.spring.testing.TestApp;
import dev.ratelimit.testing.Eventually;
import dev.ratelimit.testing.Parallel;
import dev.ratelimit.testing.RedisProcess;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicLong;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;

/** Redis fails and returns while requests keep coming, with the default timeout. */
class RedisOutageTest {

    private static final int THREADS = 16;
    private static final Duration TIMEOUT = Duration.ofMillis(250);
    private static final Duration RECOVERY = Duration.ofSeconds(2);
    /** For a busy machine. A request that waited for Redis to return would never end, since it returns after them. */
    private static final Duration SLACK = Duration.ofSeconds(4);

    private static RedisProcess redis;
    private static TestApp app;

    private final Map<Integer, Integer> statuses = new ConcurrentHashMap<>();
    private final AtomicLong longestNanos = new AtomicLong();
    private volatile boolean running = true;

    @BeforeAll
    static void start() {
        redis = RedisProcess.start();
        app = TestApp.start("""
                rate-limit:
                  redis.url: %s
                  rules:
                    - {name: api, limit: 3/1h, bucket-key: "{path}"}
                """.formatted(redis.url()), Echo.class, RedisApps.RealTime.class);
        Parallel.count(THREADS, 20, i -> app.get("/warm").status() == 200);
    }

    @AfterAll
    static void stop() {
        app.close();
        redis.close();
    }

    @Test
    void killedAndRestarted() {
        survive("killed", redis::kill, redis::launch);
    }

    @Test
    void frozenAndThawed() {
        survive("frozen", redis::freeze, redis::thaw);
    }

    private void survive(String fault, Runnable fail, Runnable recover) {
        CompletableFuture<Integer> load = CompletableFuture.supplyAsync(
                () -> Parallel.count(THREADS, 1, thread -> keepRequesting("/" + fault + "/" + thread)),
                work -> new Thread(work).start());
        Duration recovery;
        try {
            Eventually.holds("the load is limited", () -> statuses.getOrDefault(429, 0) > 100);
            fail.run();
            try {
                long errors = redisErrors(app);
                Eventually.holds("requests pass", () -> outageGauge(app) && redisErrors(app) > errors + 500);
                assertThat(app.statuses(5, "/" + fault + "/during")).containsOnly(200);
            } finally {
                recover.run();
            }
            recovery = Eventually.holds(
                    "limiting resumes", () -> app.get("/" + fault + "/after").status() == 429);
        } finally {
            running = false;
            load.join();
        }
        Duration longest = Duration.ofNanos(longestNanos.get());
        System.out.printf(
                "%s: longest request %d ms, 429 again after %d ms, statuses %s%n",
                fault, longest.toMillis(), recovery.toMillis(), statuses);
        assertThat(statuses).containsOnlyKeys(200, 429);
        assertThat(longest).isLessThan(TIMEOUT.plus(SLACK));
        assertThat(recovery).isLessThan(RECOVERY.plus(SLACK));
        assertThat(redis.commands().keys("*/during"))
                .as("charged after the outage")
                .isEmpty();
    }

    private boolean keepRequesting(String path) {
        while (running) {
            long start = System.nanoTime();
            statuses.merge(app.get(path).status(), 1, Integer::sum);
            longestNanos.accumulateAndGet(System.nanoTime() - start, Math::max);
        }
        return true;
    }
}
