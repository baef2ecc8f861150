package dev.ratelimit.spring.internal.actuate;

import static dev.ratelimit.spring.internal.actuate.Operator.values;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.ratelimit.FailurePolicy;
import dev.ratelimit.RateLimiter;
import dev.ratelimit.redis.RedisRateLimiter;
import dev.ratelimit.spring.testing.Echo;
import dev.ratelimit.spring.testing.Reply;
import dev.ratelimit.spring.testing.TestApp;
import dev.ratelimit.testing.RedisProcess;
import java.time.Duration;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.springframework.boot.test.system.CapturedOutput;
import org.springframework.boot.test.system.OutputCaptureExtension;
import org.springframework.context.annotation.Bean;
import org.springframework.core.env.Environment;

@ExtendWith(OutputCaptureExtension.class)
class EndpointOnRedisHttpTest {

    private static final String KEY = "rule:api:ip=127.0.0.1";

    static class OnRedis {
        @Bean
        RateLimiter limiter(Environment environment) {
            return RedisRateLimiter.builder(environment.getRequiredProperty("test.redis"))
                    .timeout(Duration.ofSeconds(5))
                    .onFailure(FailurePolicy.LOCAL)
                    .build();
        }
    }

    @Test
    void writesHoldOnEveryInstanceAndAnOutageIsOwnedUpTo(CapturedOutput log) {
        try (RedisProcess redis = RedisProcess.start();
                TestApp one = start(redis);
                TestApp other = start(redis)) {
            Operator operator = new Operator(one);

            operator.change("block", KEY, Map.of("duration", "1h"));
            assertThat(other.statuses(2, "/api")).containsOnly(429);
            operator.change("unblock", KEY, Map.of());
            await().until(() -> other.get("/api").status() == 200);
            assertThat(operator.inspect(KEY).field("tokens")).isEqualTo("2");

            redis.kill();
            Reply block = operator.change("block", KEY, Map.of("duration", "1h"));

            assertThat(block.status()).isEqualTo(503);
            assertThat(log).contains("not confirmed by the store: " + KEY);
            assertThat(one.get("/api").status()).isEqualTo(200);
            assertThat(operator.inspect(KEY).status()).isEqualTo(503);
            Reply overview = operator.overview();
            assertThat(values(overview, "store.reachable")).containsExactly("false");
            assertThat(values(overview, "store.undecided")).containsExactly("1");
            Reply explanation = operator.explain("path=/api", "address=127.0.0.1");
            assertThat(explanation.field("verdict")).isEqualTo("unknown");
            assertThat(values(explanation, "groups.winner")).containsExactly("api");
        }
    }

    private static TestApp start(RedisProcess redis) {
        return TestApp.start("""
                test.redis: %s
                management.endpoints.web.exposure.include: ratelimit
                management.endpoint.ratelimit.access: unrestricted
                rate-limit.rules:
                  - {name: api, limit: 3/1d}
                """.formatted(redis.url()), Echo.class, OnRedis.class);
    }
}
