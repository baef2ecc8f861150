package dev.ratelimit.spring.internal.web.response;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.ratelimit.Decision;
import dev.ratelimit.Limit;
import dev.ratelimit.ManualClock;
import dev.ratelimit.RateLimitExceededException;
import dev.ratelimit.RateLimiter;
import dev.ratelimit.spring.RateLimitBuckets;
import dev.ratelimit.spring.RateLimited;
import dev.ratelimit.spring.testing.Echo;
import dev.ratelimit.spring.testing.Reply;
import dev.ratelimit.spring.testing.TestApp;
import io.micrometer.core.instrument.MeterRegistry;
import jakarta.servlet.Filter;
import jakarta.servlet.http.HttpServletResponse;
import java.time.Duration;
import java.time.Instant;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.springframework.context.annotation.Bean;
import org.springframework.http.ResponseEntity;
import org.springframework.web.bind.annotation.ExceptionHandler;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.RestController;

class ResponseHttpTest {

    private static TestApp app;

    @RestController
    static class Handlers {
        private final RateLimiter limiter;

        Handlers(RateLimiter limiter) {
            this.limiter = limiter;
        }

        @RateLimited(value = "1/1m", name = "tight")
        @GetMapping("/api/tight")
        String tight() {
            return "ok";
        }

        @RateLimited(burst = 0)
        @GetMapping("/api/closed")
        String closed() {
            return "ok";
        }

        @GetMapping("/api/own")
        String own() {
            limiter.bucket("own", Limit.parse("1/10s")).tryConsume().orThrow();
            return "ok";
        }

        @GetMapping("/api/own-later")
        CompletableFuture<String> ownLater() {
            return CompletableFuture.supplyAsync(this::own);
        }

        @ExceptionHandler(Exception.class)
        ResponseEntity<String> anything() {
            return ResponseEntity.internalServerError().build();
        }

        @Bean
        Filter ownFilter() {
            return (request, response, chain) -> {
                ((HttpServletResponse) response).addHeader("X-Trace", "1");
                if (request.getParameter("filter") != null) {
                    limiter.bucket("filter", Limit.hardBlock()).tryConsume().orThrow();
                }
                chain.doFilter(request, response);
            };
        }
    }

    @RestController
    static class OwnAnswer {
        @GetMapping("/teapot")
        void teapot() {
            throw new RateLimitExceededException(blocked());
        }

        private static Decision blocked() {
            return app.bean(RateLimiter.class)
                    .bucket("teapot", Limit.hardBlock())
                    .tryConsume();
        }

        @ExceptionHandler(RateLimitExceededException.class)
        ResponseEntity<String> exceeded() {
            return ResponseEntity.status(418).build();
        }
    }

    @BeforeAll
    static void start() {
        app = TestApp.start("""
                rate-limit:
                  metrics.tags.region: north
                  rules:
                    - {name: free, path: /api/free, exempt: true}
                    - {name: trial, path: /api/tried, limit: 1/1m, shadow: true}
                    - {name: api, path: /api/**, limit: 100/1m}
                    - {name: slow, path: /slow, burst: 1, refill: 1/2500ms}
                    - {name: both, path: /both, limit: [2/1m, 10/1h]}
                    - {name: reversed, path: /reversed, limit: [10/1h, 2/1m]}
                    - {name: same-quota, path: /same, limit: [5/1s, 5/1h]}
                    - {name: window, path: /window, limit: 2/10s, algorithm: sliding-window}
                    - {name: early, path: /stages, limit: 2/1h, bucket-key: "{ip}"}
                    - {name: late, path: /stages, limit: 1/1s, group: users}
                """, Handlers.class, OwnAnswer.class, Echo.class);
    }

    @AfterAll
    static void stop() {
        app.close();
    }

    @BeforeEach
    void refill() {
        app.refill();
    }

    private static Instant now() {
        return app.bean(ManualClock.class).instant();
    }

    @Test
    void anAllowedResponseHasEveryDefaultHeader() {
        app.bean(ManualClock.class).set(Instant.ofEpochSecond(now().getEpochSecond() + 1));
        app.get("/api/a");
        assertThat(app.get("/api/b").headers())
                .containsEntry("RateLimit", "limit=100, remaining=98, reset=2")
                .containsEntry("RateLimit-Policy", "100;w=60")
                .containsEntry("RateLimit-Limit", "100")
                .containsEntry("RateLimit-Remaining", "98")
                .containsEntry("RateLimit-Reset", "2")
                .containsEntry("X-RateLimit-Limit", "100")
                .containsEntry("X-RateLimit-Remaining", "98")
                .containsEntry("X-RateLimit-Reset", "" + (now().getEpochSecond() + 2))
                .containsEntry("X-RateLimit-Window", "60000")
                .doesNotContainKey("Retry-After");
    }

    @Test
    void aRejectionSaysWhenToRetryAndThatRetrySucceeds() {
        app.get("/slow");
        Reply rejected = app.get("/slow");
        assertThat(rejected.status()).isEqualTo(429);
        assertThat(rejected.headers())
                .containsEntry("Retry-After", "3")
                .containsEntry("RateLimit", "limit=1, remaining=0, reset=3")
                .containsEntry("X-Trace", "1");
        assertThat(rejected.header("Content-Type")).startsWith("application/problem+json");
        assertThat(Stream.of("status", "title", "detail", "violated-policies", "retryAfter")
                        .map(rejected::field))
                .containsExactly(
                        "429", "Too Many Requests", "The rate limit is exceeded; retry in 3 seconds.", "[slow]", "3");
        assertThat(Instant.parse(rejected.field("resetAt"))).isBetween(now().plusMillis(2500), now().plusMillis(3500));
        app.advance(Duration.ofSeconds(2));
        assertThat(app.get("/slow").status()).isEqualTo(429);
        app.advance(Duration.ofSeconds(1));
        assertThat(app.get("/slow").status()).isEqualTo(200);
    }

    @Test
    void theWaitAlsoCoversWhatAnEarlierPointCharged() {
        app.get("/stages");
        assertThat(app.get("/stages").headers()).containsEntry("Retry-After", "1800");
        app.advance(Duration.ofMinutes(30));
        assertThat(app.get("/stages").status()).isEqualTo(200);
    }

    @Test
    void pollingADrainedBucketLosesNoRefill() {
        app.get("/slow");
        int passed = 0;
        for (int millis = 0; millis < 8000; millis += 50) {
            app.advance(Duration.ofMillis(50));
            passed += app.get("/slow").status() == 200 ? 1 : 0;
        }
        assertThat(passed).isEqualTo(3);
    }

    @Test
    void aSlidingWindowFreesNothingEarly() {
        assertThat(app.statuses(3, "/window")).containsExactly(200, 200, 429);
        app.advance(Duration.ofSeconds(9));
        assertThat(app.get("/window").header("Retry-After")).isEqualTo("1");
        app.advance(Duration.ofSeconds(1));
        assertThat(app.statuses(3, "/window")).containsExactly(200, 200, 429);
    }

    @ParameterizedTest
    @ValueSource(strings = {"both", "reversed"})
    void severalLimitsAreChargedAllOrNothing(String rule) {
        assertThat(app.statuses(20, "/" + rule))
                .filteredOn(status -> status == 200)
                .hasSize(2);
        assertThat(app.get("/" + rule).header("RateLimit-Policy")).isEqualTo("2;w=60, 10;w=3600");
        assertThat(app.bean(RateLimitBuckets.class).buckets(rule, Map.of("ip", "127.0.0.1")))
                .extracting(bucket -> bucket.peek().remaining())
                .containsExactlyInAnyOrder(0L, 8L);
    }

    @Test
    void noTwoPoliciesHaveTheSameQuota() {
        assertThat(app.get("/same").header("RateLimit-Policy")).isEqualTo("5;w=1");
    }

    @Test
    void aRuleAndAnAnnotationGiveOneSetOfHeaders() {
        app.get("/api/tight");
        assertThat(app.get("/api/tight").headers())
                .containsEntry("RateLimit", "limit=1, remaining=0, reset=60")
                .containsEntry("RateLimit-Policy", "1;w=60, 100;w=60")
                .containsEntry("X-RateLimit-Limit", "1");
    }

    @Test
    void aHardBlockHasNoResetEvenAfterARuleWroteOne() {
        assertThat(app.get("/api/closed").headers())
                .containsEntry("Retry-After", "86400")
                .containsEntry("RateLimit", "limit=0, remaining=0, reset=86400")
                .doesNotContainKeys("RateLimit-Reset", "X-RateLimit-Reset");
    }

    @ParameterizedTest
    @ValueSource(strings = {"/nothing", "/api/free", "/actuator/health"})
    void aRequestThatIsNotLimitedHasNoHeaders(String path) {
        assertThat(app.get(path).headers().keySet()).noneMatch(name -> name.contains("RateLimit"));
    }

    @ParameterizedTest
    @ValueSource(strings = {"/api/own", "/api/own-later"})
    void aThrownRejectionBecomesTheSameResponseDespiteACatchAllHandler(String path) {
        app.get(path);
        Reply rejected = app.get(path);
        assertThat(rejected.field("status")).isEqualTo("429");
        assertThat(rejected.headers()).containsEntry("Retry-After", "10").containsEntry("RateLimit-Limit", "1");
    }

    @Test
    void aFilterCanThrowItAndAHandlerThatNamesItWins() {
        assertThat(app.get("/nothing?filter").field("retryAfter")).isEqualTo("86400");
        assertThat(app.get("/teapot").status()).isEqualTo(418);
    }

    @Test
    void aShadowRuleCountsWithoutRejectingOrEndingTheSearch() {
        MeterRegistry meters = app.bean(MeterRegistry.class);
        assertThat(app.statuses(2, "/api/tried")).containsOnly(200);
        assertThat(app.get("/api/tried").header("RateLimit")).startsWith("limit=100, remaining=97");
        assertThat(meters.get("throttle.allowed")
                        .tags("rule", "trial", "region", "north")
                        .counter()
                        .count())
                .isEqualTo(1);
        assertThat(meters.get("throttle.rejected")
                        .tags("rule", "trial", "shadow", "true")
                        .counter()
                        .count())
                .isEqualTo(2);
    }

    @Test
    void metersCountRejectionsAndUnmatchedRequests() {
        MeterRegistry meters = app.bean(MeterRegistry.class);
        double unmatched = meters.get("throttle.no_match").counter().count();
        double rejected = meters.get("throttle.rejected")
                .tags("rule", "tight", "shadow", "false")
                .counter()
                .count();
        app.statuses(3, "/api/tight");
        app.get("/actuator/health");
        app.get("/nothing");
        await().until(() -> meters.get("throttle.no_match").counter().count() > unmatched);
        assertThat(meters.get("throttle.no_match").counter().count()).isEqualTo(unmatched + 1);
        assertThat(meters.get("throttle.rejected")
                        .tags("rule", "tight", "shadow", "false")
                        .counter()
                        .count())
                .isEqualTo(rejected + 2);
        assertThat(meters.get("throttle.store.latency").timer().count()).isPositive();
        assertThat(meters.get("throttle.store.down").gauge().value()).isZero();
    }
}
