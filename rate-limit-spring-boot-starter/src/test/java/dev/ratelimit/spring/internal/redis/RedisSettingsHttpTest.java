package dev.ratelimit.spring.internal.redis;

import static dev.ratelimit.spring.internal.redis.RedisApps.context;
import static dev.ratelimit.spring.internal.redis.RedisApps.decider;
import static dev.ratelimit.spring.internal.redis.RedisApps.springData;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.Source;
import dev.ratelimit.spring.RedisLimiterCustomizer;
import dev.ratelimit.testing.RedisProcess;
import io.lettuce.core.RedisCredentials;
import io.lettuce.core.RedisURI;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.springframework.boot.ssl.SslBundle;
import org.springframework.boot.test.context.FilteredClassLoader;
import org.springframework.boot.test.context.runner.WebApplicationContextRunner;
import org.springframework.boot.test.system.CapturedOutput;
import org.springframework.boot.test.system.OutputCaptureExtension;
import org.springframework.cache.CacheManager;
import org.springframework.context.annotation.Bean;
import org.springframework.data.redis.cache.RedisCacheManager;
import org.springframework.data.redis.connection.RedisConnectionFactory;
import org.springframework.data.redis.connection.lettuce.LettuceConnectionFactory;
import org.springframework.data.redis.core.StringRedisTemplate;

/** Which Redis the limiter finds. The classes that Boot describes one with differ between 3.5 and 4. */
@ExtendWith(OutputCaptureExtension.class)
class RedisSettingsHttpTest {

    private static RedisProcess redis;

    @BeforeAll
    static void start() {
        redis = RedisProcess.start("--requirepass", "admin");
        redis.run("ACL", "SETUSER", "shop", "on", ">hunter2", "~*", "+@all");
    }

    @AfterAll
    static void stop() {
        redis.close();
    }

    @BeforeEach
    void empty() {
        redis.commands().flushall();
    }

    private static String url(int database) {
        return "redis://shop:hunter2@127.0.0.1:" + redis.port() + "/" + database;
    }

    private static Map<String, ?> details(int database) {
        return Map.of(
                "getUsername", "shop",
                "getPassword", "hunter2",
                "getStandalone", Map.of("getHost", "127.0.0.1", "getPort", redis.port(), "getDatabase", database));
    }

    private static void assertUsesDatabase(int database, WebApplicationContextRunner runner) {
        runner.run(context -> assertThat(decider(context)).isEqualTo(Source.REDIS));
        assertThat(redis.commands().info("keyspace")).contains("db" + database + ":keys=1");
    }

    /** Returns what the settings describe, but connects to this test's server. */
    private static RedisURI described(WebApplicationContextRunner runner) {
        List<RedisURI> seen = new ArrayList<>();
        runner.withBean(RedisLimiterCustomizer.class, () -> new RedisLimiterCustomizer() {
                    @Override
                    public RedisURI customizeUri(RedisURI uri) {
                        seen.add(uri);
                        return RedisURI.create(url(0));
                    }
                })
                .run(context -> assertThat(context).hasNotFailed());
        return seen.get(0);
    }

    private static String credentials(RedisURI uri) {
        RedisCredentials credentials =
                uri.getCredentialsProvider().resolveCredentials().block();
        return credentials.getUsername() + ":" + new String(credentials.getPassword());
    }

    @ParameterizedTest
    @ValueSource(strings = {"a=b", "spring.data.redis.timeout=1s", "rate-limit.redis.url="})
    void springDataOnTheClassPathIsNotARedis(String property, CapturedOutput log) {
        context(property)
                .withConfiguration(springData())
                .run(context -> assertThat(decider(context)).isEqualTo(Source.MEMORY));
        assertThat(log.getAll()).containsOnlyOnce("Rate limits are kept in").contains("kept in memory");
    }

    @Test
    void memoryCanBeChosenOverAConfiguredRedis() {
        context("rate-limit.store=memory", "rate-limit.redis.url=" + url(0))
                .run(context -> assertThat(decider(context)).isEqualTo(Source.MEMORY));
    }

    @Test
    void redisWithNoAddressIsBootsDefault() {
        assertThat(RedisTarget.describe(described(context("rate-limit.store=redis"))))
                .isEqualTo("at localhost:6379");
    }

    @Test
    void theLimitersOwnUrlComesFirstAndIsLoggedWithoutItsPassword(CapturedOutput log) {
        assertUsesDatabase(
                1,
                ConnectionDetails.addTo(
                        context("rate-limit.redis.url=" + url(1), "spring.data.redis.url=" + url(2)),
                        "compose",
                        details(3)));
        assertThat(log.getAll())
                .containsOnlyOnce("Rate limits are kept in")
                .contains("Redis at 127.0.0.1:" + redis.port()
                        + ", database 1 (from rate-limit.redis.url), under the key prefix 'ratelimit:'")
                .doesNotContain("hunter2");
    }

    @Test
    void connectionDetailsAloneChooseRedis() {
        assertUsesDatabase(
                3, ConnectionDetails.addTo(context().withConfiguration(springData()), "compose", details(3)));
    }

    @Test
    void connectionDetailsComeBeforeProperties() {
        assertUsesDatabase(
                3, ConnectionDetails.addTo(context("spring.data.redis.url=" + url(2)), "compose", details(3)));
    }

    @Test
    void severalConnectionDetailsAreNotGuessedBetween() {
        ConnectionDetails.addTo(ConnectionDetails.addTo(context(), "one", details(1)), "two", details(2))
                .run(context -> assertThat(context)
                        .getFailure()
                        .rootCause()
                        .hasMessageContaining("[one, two]; make one @Primary"));
    }

    @Test
    void theApplicationsUrlReplacesItsOtherSettings() {
        assertUsesDatabase(
                2,
                context(
                        "spring.data.redis.url=" + url(2),
                        "spring.data.redis.password=other",
                        "spring.data.redis.database=5"));
    }

    @Test
    void theApplicationsPropertiesNeedNoSpringData() {
        assertUsesDatabase(
                4,
                context(
                                "spring.data.redis.host=127.0.0.1",
                                "spring.data.redis.port=" + redis.port(),
                                "spring.data.redis.database=4",
                                "spring.data.redis.username=shop",
                                "spring.data.redis.password=hunter2")
                        .withClassLoader(
                                new FilteredClassLoader("org.springframework.data", "org.springframework.boot.data")));
    }

    @Test
    void sentinelsAndTheirMasterEachKeepTheirCredentials() {
        RedisURI fromProperties = described(context(
                "spring.data.redis.password=master's",
                "spring.data.redis.database=2",
                "spring.data.redis.ssl.enabled=true",
                "spring.data.redis.sentinel.master=main",
                "spring.data.redis.sentinel.nodes=127.0.0.1:1, 127.0.0.1:2",
                "spring.data.redis.sentinel.username=watcher",
                "spring.data.redis.sentinel.password=sentinel's"));
        // Boot 3.5 asks the sentinel for the bundle, and Boot 4 the details.
        SslBundle bundle = SslBundle.systemDefault();
        Map<String, ?> sentinel = Map.of(
                "getMaster",
                "main",
                "getDatabase",
                2,
                "getNodes",
                List.of(ConnectionDetails.node(1), ConnectionDetails.node(2)),
                "getUsername",
                "watcher",
                "getPassword",
                "sentinel's",
                "getSslBundle",
                bundle);
        RedisURI fromDetails = described(ConnectionDetails.addTo(
                context(), "own", Map.of("getPassword", "master's", "getSentinel", sentinel, "getSslBundle", bundle)));

        assertThat(List.of(fromProperties, fromDetails)).allSatisfy(uri -> {
            assertThat(RedisTarget.describe(uri))
                    .isEqualTo("master 'main' of the sentinels at 127.0.0.1:1, 127.0.0.1:2, database 2, over TLS");
            assertThat(credentials(uri)).isEqualTo("null:master's");
            assertThat(uri.getSentinels())
                    .allMatch(RedisURI::isSsl)
                    .extracting(RedisSettingsHttpTest::credentials)
                    .containsOnly("watcher:sentinel's");
        });
    }

    @Test
    void aClusterInConnectionDetailsIsACluster(CapturedOutput log) {
        Map<String, ?> cluster = Map.of("getNodes", List.of(ConnectionDetails.node(redis.port())));
        RedisURI uri = described(
                ConnectionDetails.addTo(context(), "own", Map.of("getPassword", "hunter2", "getCluster", cluster)));
        assertThat(uri.getPort()).isEqualTo(redis.port());
        assertThat(credentials(uri)).isEqualTo("null:hunter2");
        assertThat(log.getAll()).contains("kept in Redis Cluster at", "from the bean 'own'");
    }

    @Test
    void theApplicationsRedisBeansAndCacheStayAsTheyAre() {
        WebApplicationContextRunner without =
                new WebApplicationContextRunner().withPropertyValues("spring.data.redis.url=" + url(0));
        assertThat(redisBeans(context("spring.data.redis.url=" + url(0))))
                .contains("redisTemplate", "redisConnectionFactory", "cacheManager")
                .isEqualTo(redisBeans(without));
    }

    @Test
    void theLimiterHasAConnectionOfItsOwn() {
        context("spring.data.redis.url=" + url(0))
                .withConfiguration(springData())
                .run(context -> {
                    context.getBean(StringRedisTemplate.class).opsForValue().set("own", "value");
                    assertThat(redis.commands().get("own")).isEqualTo("value");
                    context.getBean(LettuceConnectionFactory.class).stop();
                    assertThat(decider(context)).isEqualTo(Source.REDIS);
                });
    }

    private static List<String> redisBeans(WebApplicationContextRunner runner) {
        List<String> names = new ArrayList<>();
        runner.withConfiguration(springData())
                .withUserConfiguration(OwnCache.class)
                .run(context -> {
                    context.getBeansOfType(Object.class).forEach((name, bean) -> {
                        if (bean.getClass().getName().matches("(io.lettuce|org.springframework.(data|cache)).*")) {
                            names.add(name);
                        }
                    });
                });
        return names.stream().sorted().toList();
    }

    static class OwnCache {
        @Bean
        CacheManager cacheManager(RedisConnectionFactory connections) {
            return RedisCacheManager.create(connections);
        }
    }
}
