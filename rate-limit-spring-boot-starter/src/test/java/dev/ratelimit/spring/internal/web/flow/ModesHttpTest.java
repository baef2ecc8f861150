package dev.ratelimit.spring.internal.web.flow;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.Limit;
import dev.ratelimit.RateLimiter;
import dev.ratelimit.redis.RedisRateLimiter;
import dev.ratelimit.spring.RateLimitBuckets;
import dev.ratelimit.spring.RateLimited;
import dev.ratelimit.spring.RejectionHandler;
import dev.ratelimit.spring.RequestLimits;
import dev.ratelimit.spring.testing.Echo;
import dev.ratelimit.spring.testing.Reply;
import dev.ratelimit.spring.testing.TestApp;
import dev.ratelimit.testing.RedisProcess;
import io.micrometer.core.instrument.MeterRegistry;
import java.util.List;
import java.util.Map;
import java.util.function.Supplier;
import org.junit.jupiter.api.Test;
import org.springframework.context.annotation.Bean;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.RestController;

/** Settings that change the whole application, so each needs one of its own. */
class ModesHttpTest {

    @RestController
    static class Annotated {
        @RateLimited(value = "3/1h", name = "handler")
        @GetMapping("/annotated")
        String annotated(RequestLimits limits) {
            return "limited: " + limits.decision().isPresent();
        }
    }

    @RestController
    record OwnCheck(RateLimiter limiter) {
        @GetMapping("/own")
        void own() {
            limiter.bucket("own", Limit.parse("1/1h")).tryConsume().orThrow();
        }
    }

    static class RedisIsDown {
        @Bean
        RateLimiter limiter() {
            return RedisRateLimiter.create("redis://127.0.0.1:" + RedisProcess.freePort());
        }
    }

    static class OwnBody {
        @Bean
        RejectionHandler rejections() {
            return (request, response, rejection) -> {
                response.getWriter().write(rejection.violatedPolicies() + " " + rejection.retryAfter());
                if (request.getParameter("fail") != null) {
                    throw new IllegalStateException("as asked");
                }
            };
        }
    }

    private static final String FAILURE_RULES = """
            rate-limit.rules:
              - {name: open, path: /open, limit: 1/1h}
              - {name: closed, path: /closed, limit: 1/1h, on-failure: closed}
              - {name: local, path: /local, limit: 1/1h, on-failure: local}
              - {name: trial, path: /trial, limit: 1/1h, on-failure: closed, shadow: true}
              - {name: blocked, path: /blocked, burst: 0}
            """;

    @Test
    void shadowDecidesAsEnforcementWouldAndLetsEverythingThrough() {
        String yaml = "rate-limit: {shadow: true, rules: [{name: rule, limit: 1/1h}]}";
        try (TestApp app = TestApp.start(yaml, Annotated.class)) {
            assertThat(app.statuses(3, "/annotated")).containsOnly(200);
            assertThat(app.get("/annotated").headers())
                    .containsEntry("RateLimit", "limit=1, remaining=0, reset=3600")
                    .doesNotContainKey("Retry-After");
            MeterRegistry meters = app.bean(MeterRegistry.class);
            assertThat(meters.get("throttle.rejected")
                            .tags("rule", "rule", "shadow", "true")
                            .counter()
                            .count())
                    .isEqualTo(3);
            assertThat(meters.get("throttle.allowed")
                            .tags("rule", "handler")
                            .counter()
                            .count())
                    .isEqualTo(1);
        }
    }

    @Test
    void eachRuleAnswersAStoreFailureInItsOwnWay() {
        try (TestApp app = TestApp.start(FAILURE_RULES, RedisIsDown.class, Echo.class)) {
            assertThat(app.statuses(2, "/open")).containsOnly(200);
            assertThat(app.get("/open").headers()).doesNotContainKey("RateLimit");
            Reply closed = app.get("/closed");
            assertThat(List.of(closed.status(), closed.field("status"))).containsExactly(503, "503");
            assertThat(closed.headers()).containsEntry("Retry-After", "1").doesNotContainKey("RateLimit");
            assertThat(app.statuses(2, "/local")).containsExactly(200, 429);
            assertThat(app.get("/trial").status()).isEqualTo(200);
            assertThat(app.get("/blocked").status()).isEqualTo(429);
            MeterRegistry meters = app.bean(MeterRegistry.class);
            assertThat(meters.get("throttle.redis_error").counter().count()).isEqualTo(7);
            assertThat(meters.get("throttle.store.down").gauge().value()).isEqualTo(1);
        }
    }

    @Test
    void shadowNeverSendsA503() {
        try (TestApp app = TestApp.start(FAILURE_RULES + "rate-limit.shadow: true", RedisIsDown.class, Echo.class)) {
            assertThat(app.get("/closed").status()).isEqualTo(200);
        }
    }

    @Test
    void switchedOffNothingIsLimitedButTheBeansRemain() {
        try (TestApp app = TestApp.start(
                "rate-limit: {enabled: false, rules: [{name: r, burst: 0}]}", Annotated.class, OwnCheck.class)) {
            assertThat(app.statuses(2, "/own")).containsExactly(200, 429);
            assertThat(app.statuses(4, "/annotated")).containsOnly(200);
            assertThat(app.get("/annotated").body()).isEqualTo("limited: false");
            assertThat(app.bean(RateLimitBuckets.class).buckets("r", Map.of("user", "a")))
                    .hasSize(1);
        }
    }

    @Test
    void aBeanWritesTheBodyAndTheActuatorsHealthIsSpared() {
        String yaml = """
                management.endpoints.web.base-path: /ops
                spring.main.lazy-initialization: true
                rate-limit: {multiplier: 2, rules: [{name: all, limit: 1/1h}]}
                """;
        try (TestApp app = TestApp.start(yaml, OwnBody.class, Echo.class)) {
            assertThat(app.statuses(3, "/actuator/health")).containsExactly(200, 200, 429);
            assertThat(app.get("/ops/health").status()).isEqualTo(200);
            Reply rejected = app.get("/");
            assertThat(rejected.body()).isEqualTo("[all] PT30M");
            assertThat(rejected.header("Retry-After")).isEqualTo("1800");
            assertThat(app.get("/?fail").field("retryAfter")).isEqualTo("1800");
        }
    }

    @Test
    void whereNothingCanAuthenticateAllRulesAreDecidedTogether() {
        String yaml = """
                rate-limit.rules:
                  - {name: address, limit: 10/1h, bucket-key: "{ip}"}
                  - {name: client, limit: 1/1h, group: clients}
                """;
        try (TestApp app = TestApp.start(yaml, Echo.class)) {
            assertThat(app.statuses(3, "/")).containsExactly(200, 429, 429);
            assertThat(app.bean(RateLimitBuckets.class)
                            .bucket("address", Map.of("ip", "127.0.0.1"))
                            .peek()
                            .remaining())
                    .isEqualTo(9);
        }
    }

    @Test
    void manyClientsAddNoMetersAndDoNotFreeAnExhaustedOne() {
        String yaml = "rate-limit: {memory.max-keys: 200, rules: [{limit: 1/1h, bucket-key: '{header.Client}'}]}";
        try (TestApp app = TestApp.start(yaml, Echo.class)) {
            MeterRegistry registry = app.bean(MeterRegistry.class);
            Supplier<Long> meters = () -> registry.getMeters().stream()
                    .filter(meter -> meter.getId().getName().startsWith("throttle."))
                    .count();
            long before = meters.get();
            app.get("/", "Client: exhausted");
            for (int i = 0; i < 2000; i++) {
                assertThat(app.get("/", "Client: " + (i % 10 == 0 ? "exhausted" : i))
                                .status())
                        .isEqualTo(i % 10 == 0 ? 429 : 200);
            }
            assertThat(meters.get()).isEqualTo(before).isEqualTo(20);
        }
    }
}
