package dev.ratelimit.spring.internal.redis;

import static dev.ratelimit.spring.internal.redis.RedisApps.health;
import static dev.ratelimit.spring.internal.redis.RedisApps.healthDetail;
import static dev.ratelimit.spring.internal.redis.RedisApps.outageGauge;
import static dev.ratelimit.spring.internal.redis.RedisApps.redisErrors;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.spring.testing.Echo;
import dev.ratelimit.spring.testing.Reply;
import dev.ratelimit.spring.testing.TestApp;
import dev.ratelimit.testing.Eventually;
import dev.ratelimit.testing.RedisProcess;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.springframework.boot.test.system.CapturedOutput;
import org.springframework.boot.test.system.OutputCaptureExtension;

/** Each failure policy, globally and for one rule, in an application that starts without its Redis. */
@ExtendWith(OutputCaptureExtension.class)
class RedisFailurePolicyTest {

    private static TestApp start(String url, String settings) {
        return TestApp.start(
                RedisApps.HEALTH_DETAILS + """
                rate-limit:
                  redis: {url: "%s", timeout: 20s}
                  insurance.share: 0.5
                  %s
                  rules:
                    - {name: open, path: /open, limit: 4/1h, on-failure: open}
                    - {name: closed, path: /closed, limit: 4/1h, on-failure: closed}
                    - {name: local, path: /local, limit: 4/1h, on-failure: local}
                    - {name: trial, path: /trial, limit: 4/1h, on-failure: closed, shadow: true}
                    - {name: global, path: /global, limit: 4/1h}
                """.formatted(url, settings), Echo.class, RedisApps.RealTime.class);
    }

    private static void assertPolicy(String policy, TestApp app, String path) {
        long errors = redisErrors(app);
        Reply first = app.get(path);
        List<Integer> rest = app.statuses(4, path);
        switch (policy) {
            case "open" -> {
                assertThat(first.status()).isEqualTo(200);
                assertThat(first.headers().keySet()).noneMatch(name -> name.contains("RateLimit"));
                assertThat(rest).containsOnly(200);
            }
            case "closed" -> {
                assertThat(first.status()).isEqualTo(503);
                assertThat(Integer.parseInt(first.header("Retry-After"))).isPositive();
                assertThat(rest).containsOnly(503);
            }
            default -> {
                assertThat(first.header("RateLimit-Remaining")).isEqualTo("1");
                assertThat(rest).containsExactly(200, 429, 429, 429);
            }
        }
        assertThat(redisErrors(app) - errors).as("errors on %s", path).isEqualTo(5);
    }

    @ParameterizedTest
    @CsvSource({"open, UP", "closed, DOWN", "local, UP"})
    void thePolicyAppliesUntilRedisAppearsAndNothingIsChargedLater(String policy, String status) {
        try (RedisProcess redis = RedisProcess.notYetStarted();
                TestApp app = start(redis.url(), "on-failure: " + policy)) {
            assertPolicy(policy, app, "/global");
            List.of("open", "closed", "local").forEach(own -> assertPolicy(own, app, "/" + own));
            assertThat(app.statuses(5, "/trial")).containsOnly(200);
            assertThat(outageGauge(app)).isTrue();
            assertThat(health(app).get("status")).isEqualTo(status);
            assertThat(healthDetail(app, "state")).isEqualTo("disconnected");

            redis.launch();
            Eventually.holds("the outage ends", () -> !outageGauge(app));
            long errors = redisErrors(app);
            for (String path : List.of("/global", "/open", "/closed", "/local")) {
                assertThat(app.statuses(5, path)).containsExactly(200, 200, 200, 200, 429);
            }
            assertThat(redisErrors(app)).isEqualTo(errors);
            assertThat(health(app).get("status")).isEqualTo("UP");
        }
    }

    @Test
    void decisionsThatKeepFailingShowInTheDetailsAndTheGaugeButNotTheStatus() {
        try (RedisProcess redis = RedisProcess.start();
                TestApp app = TestApp.start(
                        RedisApps.HEALTH_DETAILS + """
                        rate-limit:
                          redis.url: %s
                          on-failure: closed
                          rules:
                            - {name: window, path: /window, limit: 4/1h, algorithm: sliding-window, on-failure: open}
                            - {name: tokens, path: /tokens, limit: 4/1h}
                        """.formatted(redis.url()), Echo.class, RedisApps.RealTime.class)) {
            redis.run("ACL", "SETUSER", "default", "-zadd");

            assertThat(app.statuses(5, "/window")).containsOnly(200);
            assertThat(outageGauge(app)).isTrue();
            assertThat(healthDetail(app, "state")).isEqualTo("failing");
            assertThat(healthDetail(app, "error")).contains("keep failing", "ZADD");
            assertThat(health(app).get("status")).isEqualTo("UP");
            assertThat(app.statuses(5, "/tokens")).containsExactly(200, 200, 200, 200, 429);

            redis.run("ACL", "SETUSER", "default", "+zadd");
            assertThat(app.statuses(5, "/window")).containsExactly(200, 200, 200, 200, 429);
            Eventually.holds("the gauge falls", () -> !outageGauge(app));
            assertThat(healthDetail(app, "state")).isEqualTo("connected");
        }
    }

    @Test
    void shadowModeSendsNo503AndStaysHealthy() {
        try (RedisProcess redis = RedisProcess.notYetStarted();
                TestApp app = start(redis.url(), "on-failure: closed\n  shadow: true")) {
            for (String path : List.of("/global", "/closed", "/local")) {
                assertThat(app.statuses(5, path)).containsOnly(200);
            }
            assertThat(redisErrors(app)).isEqualTo(15);
            assertThat(health(app).get("status")).isEqualTo("UP");
        }
    }

    @Test
    void aWrongPasswordIsNamedButNeverShown(CapturedOutput log) {
        try (RedisProcess redis = RedisProcess.start("--requirepass", "other");
                TestApp app = start("redis://:hunter2@127.0.0.1:" + redis.port(), "")) {
            assertPolicy("open", app, "/global");
            assertThat(healthDetail(app, "error"))
                    .contains("check the Redis user name and password")
                    .doesNotContain("hunter2");
            Eventually.holds("it is logged", () -> log.getAll().contains("check the Redis user name and password"));
        }
        assertThat(log.getAll()).doesNotContain("hunter2");
    }
}
