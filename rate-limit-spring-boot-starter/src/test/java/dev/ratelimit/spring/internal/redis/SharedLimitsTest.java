package dev.ratelimit.spring.internal.redis;

import static dev.ratelimit.spring.internal.redis.RedisApps.redisErrors;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.redis.RedisRateLimiter;
import dev.ratelimit.spring.RedisLimiterCustomizer;
import dev.ratelimit.spring.testing.Echo;
import dev.ratelimit.spring.testing.TestApp;
import dev.ratelimit.testing.Parallel;
import dev.ratelimit.testing.RedisProcess;
import java.time.Clock;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.springframework.context.annotation.Bean;

/** Two instances of an application on one Redis. */
class SharedLimitsTest {

    private static RedisProcess redis;
    private static TestApp first;
    private static TestApp second;

    static class TenSecondsAhead {
        @Bean
        RedisLimiterCustomizer skew() {
            return new RedisLimiterCustomizer() {
                @Override
                public void customize(RedisRateLimiter.Builder builder) {
                    builder.clock(Clock.offset(Clock.systemUTC(), Duration.ofSeconds(10)));
                }
            };
        }
    }

    private static TestApp instance(Class<?>... beans) {
        return TestApp.start("""
                rate-limit:
                  redis: {url: "%s", timeout: 30s}
                  rules:
                    - {name: login, path: /login/*, bucket-key: "{path}", limit: 5/1h, algorithm: sliding-window, count: failures}
                    - {name: burst, path: /burst, burst: 200, refill: 1/1d}
                    - {name: fast, path: /fast, burst: 20, refill: 1}
                    - {name: rest, limit: 2/1h, bucket-key: "{path}"}
                """.formatted(redis.url()), beans);
    }

    @BeforeAll
    static void start() {
        redis = RedisProcess.start();
        first = instance(Echo.class, RedisApps.RealTime.class);
        second = instance(Echo.class, RedisApps.RealTime.class);
    }

    @AfterAll
    static void stop() {
        first.close();
        second.close();
        redis.close();
    }

    @AfterEach
    void redisDecidedEverything() {
        assertThat(redisErrors(first) + redisErrors(second)).isZero();
    }

    private static Map<Integer, Integer> statusCounts(int threads, int each, TestApp other, String target) {
        Map<Integer, Integer> counts = new ConcurrentHashMap<>();
        Parallel.count(
                threads,
                each,
                i -> counts.merge((i % 2 == 0 ? first : other).get(target).status(), 1, Integer::sum) > 0);
        return counts;
    }

    @Test
    void sixtyFourThreadsAreAdmittedExactlyTheBurst() {
        assertThat(statusCounts(64, 10, second, "/burst")).isEqualTo(Map.of(200, 200, 429, 440));
    }

    @Test
    void fiftyParallelWrongPasswordsGetFiveTries() {
        assertThat(first.statuses(8, "/login/alice"))
                .as("successes are given back")
                .containsOnly(200);
        assertThat(statusCounts(50, 1, second, "/login/bob?status=401")).isEqualTo(Map.of(401, 5, 429, 45));
    }

    @Test
    void anExhaustedBucketOutlivesAScriptFlush() {
        assertThat(first.statuses(2, "/flush")).containsOnly(200);
        redis.commands().scriptFlush();
        assertThat(second.get("/flush").status()).isEqualTo(429);
    }

    /** Redis's clock leaves nothing to skew. With the instances' own, taking turns must not earn the lead each time. */
    @Test
    void clocksTenSecondsApartEarnTheDifferenceOnlyOnce() {
        try (TestApp ahead = instance(Echo.class, RedisApps.RealTime.class, TenSecondsAhead.class)) {
            long start = System.nanoTime();
            int admitted = statusCounts(8, 40, ahead, "/fast").get(200);
            int refilled = (int) Duration.ofNanos(System.nanoTime() - start).toSeconds() + 1;
            assertThat(admitted).isBetween(20, 20 + 10 + refilled);
            assertThat(redisErrors(ahead)).isZero();
        }
    }
}
