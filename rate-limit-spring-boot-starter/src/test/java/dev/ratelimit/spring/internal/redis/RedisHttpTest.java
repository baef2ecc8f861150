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
import dev.ratelimit.testing.TcpProxy;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** What depends on the versions of Boot and Lettuce: health, and that nothing is sent twice. */
class RedisHttpTest {

    private static RedisProcess redis;
    private static TcpProxy proxy;
    private static TestApp app;

    @BeforeAll
    static void start() {
        redis = RedisProcess.start();
        proxy = new TcpProxy(redis.port());
        app = TestApp.start(
                RedisApps.HEALTH_DETAILS + """
                spring.application.name: shop
                rate-limit:
                  redis: {url: "%s", timeout: 20s}
                  on-failure: closed
                  rules:
                    - {name: api, limit: 3/1h, bucket-key: "{path}"}
                """.formatted(proxy.url()), Echo.class, RedisApps.RealTime.class);
    }

    @AfterAll
    static void stop() {
        app.close();
        proxy.close();
        redis.close();
    }

    @BeforeEach
    void awaitRedis() {
        Eventually.holds("Redis answers", () -> app.get("/actuator/health").status() == 200 && !outageGauge(app));
    }

    @Test
    void limitsAreKeptUnderTheApplicationsName() {
        assertThat(app.statuses(4, "/kept")).containsExactly(200, 200, 200, 429);
        assertThat(redis.run("KEYS", "*kept*")).singleElement().asString().startsWith("ratelimit:shop:");
    }

    @Test
    void healthShowsStateAndLatency() {
        assertThat(health(app).get("status")).isEqualTo("UP");
        assertThat(healthDetail(app, "store")).isEqualTo("redis");
        assertThat(healthDetail(app, "state")).isEqualTo("connected");
        assertThat(Double.parseDouble(healthDetail(app, "latencyMs"))).isPositive();
    }

    @Test
    void aRequestWhoseReplyIsLostIsChargedOnce() {
        proxy.dropNextReply();
        assertThat(app.get("/lost").status()).isEqualTo(503);

        awaitRedis();
        assertThat(app.statuses(3, "/lost")).containsExactly(200, 200, 429);
    }

    @Test
    void anOutageUnderTheClosedPolicyIsA503AndTakesHealthDown() {
        long errors = redisErrors(app);
        redis.kill();
        try {
            Reply refused = app.get("/outage");
            assertThat(refused.status()).isEqualTo(503);
            assertThat(Integer.parseInt(refused.header("Retry-After"))).isPositive();
            assertThat(redisErrors(app)).isEqualTo(errors + 1);
            Eventually.holds("the gauge shows it", () -> outageGauge(app));
            assertThat(health(app).get("status")).isEqualTo("DOWN");
            assertThat(healthDetail(app, "state")).isEqualTo("disconnected");
        } finally {
            redis.launch();
        }
        awaitRedis();
        assertThat(app.statuses(4, "/outage")).containsExactly(200, 200, 200, 429);
    }
}
