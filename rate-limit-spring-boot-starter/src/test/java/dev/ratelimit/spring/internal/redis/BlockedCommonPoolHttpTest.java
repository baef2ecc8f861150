package dev.ratelimit.spring.internal.redis;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.spring.testing.AppProcess;
import dev.ratelimit.spring.testing.Echo;
import dev.ratelimit.testing.Eventually;
import dev.ratelimit.testing.RedisProcess;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.ForkJoinPool;
import java.util.concurrent.Semaphore;
import org.junit.jupiter.api.Test;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.RestController;

/** The common ForkJoinPool is the application's to fill, so logging in to Redis must not need it, as Lettuce 7 can. */
class BlockedCommonPoolHttpTest {

    /** With the single worker of a two-core machine, {@code CompletableFuture} would not use the pool at all. */
    private static final List<String> THREE_WORKERS =
            List.of("-Djava.util.concurrent.ForkJoinPool.common.parallelism=3");

    @Test
    void limitingResumesAfterARestartOfRedis() {
        try (RedisProcess redis = RedisProcess.start("--requirepass", "secret");
                AppProcess app = AppProcess.start(THREE_WORKERS, """
                        rate-limit:
                          redis.url: redis://:secret@127.0.0.1:%d
                          rules:
                            - {name: api, path: /api/*, limit: 2/1h, bucket-key: "{path}"}
                        """.formatted(redis.port()), Echo.class, Pool.class)) {
            Eventually.holds(
                    "requests are limited", () -> app.get("/api/before").status() == 429);
            assertThat(app.get("/block-pool").body()).isEqualTo("3");

            redis.kill();
            assertThat(app.statuses(3, "/api/during")).containsOnly(200);
            redis.launch();

            assertThat(Eventually.holds(
                            "limiting resumes", () -> app.get("/api/after").status() == 429))
                    .isLessThan(Duration.ofSeconds(2));
            assertThat(app.statuses(3, "/api/during")).containsExactly(200, 200, 429);
        }
    }

    @RestController
    static class Pool {

        /** Blocks every worker for good, in a way that the pool does not make up for, and says how many there are. */
        @GetMapping("/block-pool")
        String block() throws InterruptedException {
            int workers = ForkJoinPool.getCommonPoolParallelism();
            CountDownLatch blocked = new CountDownLatch(workers);
            for (int i = 0; i < workers; i++) {
                ForkJoinPool.commonPool().execute(() -> {
                    blocked.countDown();
                    new Semaphore(0).acquireUninterruptibly();
                });
            }
            blocked.await();
            return Integer.toString(workers);
        }
    }
}
