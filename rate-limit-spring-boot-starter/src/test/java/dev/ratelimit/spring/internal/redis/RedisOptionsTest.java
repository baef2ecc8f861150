package dev.ratelimit.spring.internal.redis;

import static dev.ratelimit.spring.internal.redis.RedisApps.context;
import static dev.ratelimit.spring.internal.redis.RedisApps.decider;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.Bucket;
import dev.ratelimit.Limit;
import dev.ratelimit.ManualClock;
import dev.ratelimit.RateLimiter;
import dev.ratelimit.Source;
import dev.ratelimit.memory.MemoryRateLimiter;
import dev.ratelimit.redis.RedisRateLimiter;
import dev.ratelimit.spring.RedisLimiterCustomizer;
import dev.ratelimit.testing.Eventually;
import dev.ratelimit.testing.RedisProcess;
import io.lettuce.core.RedisURI;
import io.lettuce.core.resource.ClientResources;
import io.lettuce.core.resource.SocketAddressResolver;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.SocketAddress;
import java.time.Duration;
import java.util.UUID;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.springframework.boot.actuate.health.HealthIndicator;
import org.springframework.boot.test.context.FilteredClassLoader;
import org.springframework.boot.test.context.runner.WebApplicationContextRunner;
import org.springframework.boot.test.system.CapturedOutput;
import org.springframework.boot.test.system.OutputCaptureExtension;

/** That each setting reaches the limiter, and that a wrong one is named. */
@ExtendWith(OutputCaptureExtension.class)
class RedisOptionsTest {

    private static final RedisProcess REDIS = RedisProcess.shared();

    private final String prefix = UUID.randomUUID() + ":";

    private WebApplicationContextRunner onRedis(String... properties) {
        return context("rate-limit.redis.url=" + REDIS.url(), "rate-limit.redis.key-prefix=" + prefix)
                .withPropertyValues(properties);
    }

    private long secondsToLive() {
        return REDIS.commands().ttl(REDIS.commands().keys(prefix + "*").get(0));
    }

    @Test
    void aTtlInSecondsKeepsKeysUnderTheGivenPrefix() {
        onRedis("rate-limit.redis.ttl=7200", "spring.application.name=shop").run(RedisApps::decider);
        assertThat(secondsToLive()).isBetween(7000L, 7201L);
    }

    @Test
    void aManualClockRefillsAndItsKeysOutlastATest() {
        ManualClock clock = new ManualClock();
        onRedis().withBean(ManualClock.class, () -> clock).run(context -> {
            Bucket bucket = context.getBean(RateLimiter.class).bucket("k", Limit.parse("1/1m"));
            assertThat(bucket.tryConsume().allowed()).isTrue();
            assertThat(bucket.tryConsume().allowed()).isFalse();
            clock.advance(Duration.ofMinutes(1));
            assertThat(bucket.tryConsume().allowed()).isTrue();
        });
        assertThat(secondsToLive()).isGreaterThan(3000);
    }

    @Test
    void theClientClockWorksWhereTimeIsForbidden() {
        try (RedisProcess redis = RedisProcess.start()) {
            redis.run("ACL", "SETUSER", "default", "-time");
            WebApplicationContextRunner runner = context("rate-limit.redis.url=" + redis.url());
            runner.run(context -> assertThat(decider(context)).isEqualTo(Source.FAIL_OPEN));
            runner.withPropertyValues("rate-limit.redis.clock=client")
                    .run(context -> assertThat(decider(context)).isEqualTo(Source.REDIS));
        }
    }

    @ParameterizedTest
    @CsvSource({"0, false", "10s, true"})
    void aLeaseTakesTokensAheadOfTheirUse(String lease, boolean ahead) {
        onRedis("rate-limit.redis.lease=" + lease).run(context -> {
            Bucket bucket = context.getBean(RateLimiter.class).bucket("leased" + lease, Limit.parse("1000/30d"));
            for (int i = 0; i < 3; i++) {
                bucket.tryConsume().orThrow();
            }
            assertThat(bucket.state().tokens() < 997).isEqualTo(ahead);
        });
    }

    @ParameterizedTest
    @CsvSource({"0, true", "10m, false"})
    void theDenialCacheDecidesWhetherADeletedKeyIsSeenAtOnce(String lifetime, boolean seen) {
        onRedis("rate-limit.redis.denial-cache=" + lifetime).run(context -> {
            Bucket bucket = context.getBean(RateLimiter.class).bucket("k", Limit.parse("1/1h"));
            bucket.tryConsume().orThrow();
            assertThat(bucket.tryConsume().allowed()).isFalse();
            REDIS.commands().keys(prefix + "*").forEach(REDIS.commands()::del);
            assertThat(bucket.tryConsume().allowed()).isEqualTo(seen);
        });
    }

    @Test
    void aCustomizerNamesTheConnectionAndLendsItsResources() {
        ClientResources resources = ClientResources.builder()
                .socketAddressResolver(new SocketAddressResolver() {
                    @Override
                    public SocketAddress resolve(RedisURI uri) {
                        return new InetSocketAddress(InetAddress.getLoopbackAddress(), REDIS.port());
                    }
                })
                .build();
        RedisLimiterCustomizer customizer = new RedisLimiterCustomizer() {
            @Override
            public RedisURI customizeUri(RedisURI uri) {
                uri.setClientName(prefix);
                return uri;
            }

            @Override
            public void customize(RedisRateLimiter.Builder builder) {
                builder.clientResources(resources);
            }
        };
        try {
            onRedis("rate-limit.redis.url=redis://127.0.0.1:" + RedisProcess.freePort())
                    .withBean(RedisLimiterCustomizer.class, () -> customizer)
                    .run(context -> {
                        assertThat(decider(context)).isEqualTo(Source.REDIS);
                        assertThat(REDIS.commands().clientList()).contains("name=" + prefix);
                    });
            Eventually.holds(
                    "closing has disconnected",
                    () -> !REDIS.commands().clientList().contains(prefix));
        } finally {
            resources.shutdown(0, 2, TimeUnit.SECONDS).syncUninterruptibly();
        }
    }

    @Test
    void theApplicationsOwnLimiterWins() {
        onRedis()
                .withBean(RateLimiter.class, () -> MemoryRateLimiter.builder().build())
                .run(context -> {
                    assertThat(decider(context)).isEqualTo(Source.MEMORY);
                    assertThat(context).doesNotHaveBean(HealthIndicator.class);
                });
    }

    @Test
    void healthFollowsBootsSwitchesAndNeedsNoActuator() {
        onRedis("management.health.rate-limit.enabled=false")
                .run(context -> assertThat(context).doesNotHaveBean(HealthIndicator.class));
        WebApplicationContextRunner noDefaults = onRedis("management.health.defaults.enabled=false");
        noDefaults.run(context -> assertThat(context).doesNotHaveBean(HealthIndicator.class));
        noDefaults
                .withPropertyValues("management.health.ratelimit.enabled=true")
                .run(context -> assertThat(context).hasSingleBean(HealthIndicator.class));
        onRedis()
                .withClassLoader(new FilteredClassLoader("org.springframework.boot.actuate"))
                .run(context -> assertThat(context).doesNotHaveBean("rateLimitHealthIndicator"));
    }

    @Test
    void anApplicationWithJedisIsWarnedUntilItChooses(CapturedOutput log) {
        context("spring.data.redis.client-type=jedis").run(RedisApps::decider);
        context().withClassLoader(new FilteredClassLoader("redis.clients")).run(RedisApps::decider);
        assertThat(log.getAll()).doesNotContain("client-type");
        context().run(RedisApps::decider);
        assertThat(log.getAll()).containsOnlyOnce("Set spring.data.redis.client-type to jedis");
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            rate-limit.redis.url=redis://:hunter2 x@127.0.0.1          | rate-limit.redis.url: The Redis URL is not valid
            spring.data.redis.url=http://:hunter2@127.0.0.1            | spring.data.redis: The Redis URL is not valid
            spring.data.redis.cluster.nodes=redis://:hunter2@127.0.0.1:1 | write each of cluster.nodes as host:port
            spring.data.redis.sentinel.master=main                     | both sentinel.master and sentinel.nodes
            spring.data.redis.masterreplica.nodes=127.0.0.1:1          | set rate-limit.redis.url to the master
            spring.data.redis.ssl.bundle=absent                        | spring.data.redis: SSL bundle name 'absent'
            rate-limit.redis.ssl.bundle=absent                         | rate-limit.redis.ssl.bundle: SSL bundle name 'absent'
            rate-limit.redis.cluster=true                              | rate-limit.redis.cluster: A Redis Cluster has no
            rate-limit.redis.denial-cache=-1s                          | rate-limit.redis.denial-cache:
            rate-limit.redis.lease=11s                                 | rate-limit.redis.lease: The lease must be from zero to 10
            rate-limit.redis.ttl=-1                                    | rate-limit.redis.ttl:
            rate-limit.redis.timeout=0                                 | rate-limit.redis.timeout:
            rate-limit.insurance.share=2                               | rate-limit.insurance.share:
            rate-limit.memory.max-keys=0                               | rate-limit.memory.max-keys:
            rate-limit.redis.uri=redis://:hunter2@127.0.0.1            | redis.url
            """)
    void aMistakeStopsStartUpAndShowsNoPassword(String property, String message, CapturedOutput log) {
        context("spring.data.redis.url=redis://:hunter2@127.0.0.1:" + REDIS.port() + "/1", property)
                .run(context -> {
                    StringWriter trace = new StringWriter();
                    assertThat(context).hasFailed();
                    context.getStartupFailure().printStackTrace(new PrintWriter(trace));
                    assertThat(trace.toString())
                            .contains("InvalidConfigurationException", message)
                            .doesNotContain("hunter2");
                });
        assertThat(log.getAll()).doesNotContain("hunter2");
    }
}
