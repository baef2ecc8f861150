package dev.ratelimit.spring.internal.redis;

import static dev.ratelimit.spring.internal.redis.RedisApps.context;
import static dev.ratelimit.spring.internal.redis.RedisApps.decider;
import static dev.ratelimit.spring.internal.redis.RedisApps.redisErrors;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.RateLimiter;
import dev.ratelimit.Source;
import dev.ratelimit.spring.testing.Echo;
import dev.ratelimit.spring.testing.TestApp;
import dev.ratelimit.testing.Eventually;
import dev.ratelimit.testing.RedisCluster;
import dev.ratelimit.testing.RedisProcess;
import dev.ratelimit.testing.RedisSentinels;
import dev.ratelimit.testing.TcpProxy;
import dev.ratelimit.testing.TestCertificate;
import java.io.IOException;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.springframework.boot.test.context.runner.WebApplicationContextRunner;

/** Cluster, Sentinel and TLS, as an application configures them. */
class RedisTopologyTest {

    private static final String RULES = """
            rate-limit:
              redis.timeout: 20s
              on-failure: closed
              rules:
                - {name: user, group: user, limit: 2/1h, bucket-key: "{header.X-User}"}
                - {name: tenant, group: tenant, limit: 3/1h, bucket-key: "{header.X-Tenant}"}
            """;

    private static TestApp start(String yaml) {
        return TestApp.start(RULES + yaml, Echo.class, RedisApps.RealTime.class);
    }

    private static void assertBothGroupsHold(TestApp app, String name) {
        String tenant = "X-Tenant: " + name;
        assertThat(app.statuses(3, "/", "X-User: " + name + "a", tenant)).containsExactly(200, 200, 429);
        // Across slots, the rejected request holds a token of the tenant until it is given back.
        Eventually.holds(
                "the tenant's last token is spent",
                () -> app.get("/", "X-User: " + name + "b", tenant).status() == 200);
        assertThat(app.get("/", "X-User: " + name + "c", tenant).field("violated-policies"))
                .isEqualTo("[tenant]");
    }

    @Test
    void aClusterEnforcesTwoGroupsWhateverTheValues() {
        try (RedisCluster cluster = RedisCluster.start()) {
            String deadSeed = "127.0.0.1:" + RedisProcess.freePort();
            try (TestApp app = start("spring.data.redis.cluster.nodes: %s, 127.0.0.1:%d"
                    .formatted(deadSeed, cluster.masters().get(0).port()))) {
                for (String name : List.of("plain", "{tag}", "{tag}x", "{}", "}{", "{", "a{b}{c}", "{{x}}")) {
                    assertBothGroupsHold(app, name);
                }
                assertThat(redisErrors(app)).isZero();
                assertThat(cluster.masters())
                        .allMatch(master -> master.commands().dbsize() > 0);
            }
            context("rate-limit.redis.url=" + cluster.url(), "rate-limit.redis.cluster=true")
                    .run(context -> assertThat(
                                    Stream.generate(() -> decider(context)).limit(30))
                            .containsOnly(Source.REDIS));
        }
    }

    @Test
    void sentinelsAreFollowedThroughAFailover() {
        try (RedisSentinels redis = RedisSentinels.start();
                TestApp app = start("""
                        spring.data.redis:
                          database: 2
                          sentinel: {master: %s, nodes: "127.0.0.1:%d"}
                        """.formatted(
                                RedisSentinels.MASTER_NAME, redis.sentinel().port()))) {
            assertBothGroupsHold(app, "before");
            RedisProcess old = redis.master();
            redis.failOver();
            old.kill();
            Eventually.holds(
                    "the new master limits",
                    () -> app.get("/", "X-User: u", "X-Tenant: t").status() == 429);
            assertBothGroupsHold(app, "after");
            assertThat(redis.master().commands().info("keyspace")).contains("db2:");
        }
    }

    @Test
    void anSslBundleIsTrustedAndNothingElse(@TempDir Path directory) throws IOException, GeneralSecurityException {
        TestCertificate certificate = TestCertificate.create(directory);
        String[] bundle = {
            "spring.ssl.bundle.jks.redis.truststore.location="
                    + certificate.keyStore().toUri(),
            "spring.ssl.bundle.jks.redis.truststore.password=" + TestCertificate.PASSWORD
        };
        try (RedisProcess redis = RedisProcess.start();
                TcpProxy tls = TcpProxy.tls(redis.port(), certificate.serverContext())) {
            try (TestApp app =
                    start("""
                    spring.data.redis: {host: 127.0.0.1, port: %d, ssl.bundle: redis}
                    """.formatted(tls.port()) + String.join("\n", bundle).replace("=", ": "))) {
                assertBothGroupsHold(app, "tls");
            }
            WebApplicationContextRunner ownUrl =
                    context(bundle).withPropertyValues("rate-limit.redis.url=rediss://127.0.0.1:" + tls.port());
            ownUrl.withPropertyValues("rate-limit.redis.ssl.bundle=redis")
                    .run(context -> assertThat(decider(context)).isEqualTo(Source.REDIS));
            ownUrl.run(context -> assertThat(
                            context.getBean(RateLimiter.class).health().error().orElseThrow())
                    .contains("certif"));
        }
    }
}
