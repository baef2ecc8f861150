package dev.ratelimit.spring.internal.actuate;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.RateLimiter;
import dev.ratelimit.internal.limiter.Limiter;
import dev.ratelimit.internal.table.Table;
import dev.ratelimit.spring.testing.TestApp;
import dev.ratelimit.testing.Alone;
import dev.ratelimit.testing.Eventually;
import dev.ratelimit.testing.RedisCluster;
import dev.ratelimit.testing.RedisProcess;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.function.Predicate;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.RestController;

/** Three instances on one store, with the default timeout, since how soon a change arrives is the point. */
@Alone
class ThreeInstancesTest {

    private static final Duration PROMISED = Duration.ofSeconds(2);
    private static final String STRANGER = "X-Forwarded-For: 203.0.113.9";
    private static final String YAML = """
            management.endpoints.web.exposure.include: ratelimit
            management.endpoint.ratelimit.access: unrestricted
            rate-limit:
              trusted-proxies: 127.0.0.1
              rules:
                - { name: api, path: /api, limit: 2/3650d, ban: 1h, bucket-key: "{header.X-User}" }
            """;

    @RestController
    static class Application {
        @GetMapping({"/api", "/free"})
        String handle() {
            return "ok";
        }
    }

    private final List<TestApp> apps = new ArrayList<>();

    private void stopAll() {
        apps.forEach(TestApp::close);
    }

    private TestApp start(String yaml) {
        TestApp app = TestApp.start(yaml, Application.class);
        apps.add(app);
        return app;
    }

    @Test
    void onOneRedis() throws InterruptedException {
        try (RedisProcess redis = RedisProcess.start()) {
            try {
                seeAndSteer(YAML + "  redis.url: " + redis.url());
                holdThroughARestartThatLosesEverything(redis);
                sendNothingWhenIdle(redis);
            } finally {
                stopAll();
            }
        }
    }

    @Test
    void onACluster() {
        try (RedisCluster cluster = RedisCluster.start()) {
            try {
                seeAndSteer(YAML + "  redis: { url: '" + cluster.url() + "', cluster: true }");
            } finally {
                stopAll();
            }
        }
    }

    private void seeAndSteer(String yaml) {
        IntStream.range(0, 3).forEach(i -> start(yaml));
        Operator first = new Operator(apps.get(0));
        assertThat(apps).map(app -> app.get("/api", "X-User: ann").status()).containsExactly(200, 200, 429);
        apps.forEach(app -> app.get("/api", "X-User: bob"));
        new Operator(apps.get(1)).change("block", "rule:api:cy", Map.of("duration", "1h"));

        onEachInTime(app ->
                new Operator(app).listed("restrictions", "restrictions.kind").equals(List.of("block", "ban", "ban")));
        apps.forEach(app -> app.get(Operator.ENDPOINT + "?scope=fleet"));
        assertThat(Operator.values(apps.get(0).get(Operator.ENDPOINT + "?scope=fleet"), "instances.rulesDigest"))
                .hasSize(3);
        assertThat(sameOnEach("?scope=fleet", "requests"))
                .containsExactly("{allowed=4, rejected=2, shadowRejected=0, denied=0}");
        assertThat(sameOnEach("?scope=fleet", "mostRejected.key")).containsExactly("rule:api:ann", "rule:api:bob");
        assertThat(sameOnEach("?scope=fleet", "instances.name")).doesNotHaveDuplicates();
        assertThat(sameOnEach("/restrictions", "restrictions")).hasSize(3);
        assertThat(sameOnEach("/search?q=ann", "buckets.blockedUntil")).hasSize(1);

        first.write("rule", Map.of("name", "api", "duration", "1h", "mode", "observe"));
        onEachInTime(app -> app.get("/api", "X-User: ann").status() == 200);
        assertThat(apps).map(app -> app.get("/api", "X-User: cy").status()).containsOnly(429);
        first.write("deny", Map.of("ips", "203.0.113.0/24", "duration", "1h"));
        onEachInTime(app -> app.get("/free", STRANGER).status() == 403);
        assertThat(sameOnEach("", "denials")).hasSize(1);
        assertThat(sameOnEach("", "ruleChanges")).hasSize(1);

        // One that starts later, and has no endpoint, knows from its first request on.
        TestApp late = start(yaml.replace("include: ratelimit", "include: health"));
        assertThat(late.get("/free", STRANGER).status()).isEqualTo(403);
        assertThat(late.get("/api", "X-User: ann").status()).isEqualTo(200);

        first.write("deny", Map.of("ips", "198.51.100.1", "duration", "1m"));
        onEachInTime(app -> app.get("/free", "X-Forwarded-For: 198.51.100.1").status() == 403);
        apps.forEach(app -> app.advance(Duration.ofMinutes(1)));
        onEachInTime(app -> app.get("/free", "X-Forwarded-For: 198.51.100.1").status() == 200);
    }

    private void holdThroughARestartThatLosesEverything(RedisProcess redis) {
        redis.kill();
        Eventually.holds(
                "all know of the outage",
                () -> apps.stream()
                        .noneMatch(
                                app -> Limiter.of(app.bean(RateLimiter.class)).storeUp()));
        assertThat(apps).map(app -> app.get("/free", STRANGER).status()).containsOnly(403);
        assertThat(new Operator(apps.get(0))
                        .write("clear-deny", Map.of("ips", "203.0.113.0/24"))
                        .status())
                .isEqualTo(503);

        redis.launch();
        Eventually.holds("the denial is stored again", () -> {
            assertThat(apps).map(app -> app.get("/free", STRANGER).status()).containsOnly(403);
            Limiter limiter = Limiter.of(apps.get(0).bean(RateLimiter.class));
            return apps.stream()
                            .allMatch(app ->
                                    Limiter.of(app.bean(RateLimiter.class)).storeUp())
                    && limiter.store()
                                    .tables()
                                    .read(Table.DIRECTIVES, null, 9)
                                    .rows()
                                    .size()
                            == 2;
        });
    }

    private void sendNothingWhenIdle(RedisProcess redis) throws InterruptedException {
        Supplier<List<String>> scripts = () -> redis.commands()
                .info("commandstats")
                .lines()
                .filter(line -> line.startsWith("cmdstat_eval"))
                .toList();
        Thread.sleep(7500);
        List<String> before = scripts.get();
        Thread.sleep(PROMISED.toMillis());
        assertThat(scripts.get()).isNotEmpty().isEqualTo(before);

        new Operator(apps.get(0)).write("clear-deny", Map.of("ips", "203.0.113.0/24"));
        onEachInTime(app -> app.get("/free", STRANGER).status() == 200);
    }

    private void onEachInTime(Predicate<TestApp> seen) {
        long start = System.nanoTime();
        Eventually.holds(
                "every instance has it", () -> apps.stream().filter(seen).count() == apps.size());
        assertThat(Duration.ofNanos(System.nanoTime() - start)).isLessThan(PROMISED);
    }

    private List<String> sameOnEach(String route, String path) {
        List<List<String>> answers = apps.stream()
                .map(app -> Operator.values(app.get(Operator.ENDPOINT + route), path))
                .distinct()
                .toList();
        assertThat(answers).hasSize(1);
        return answers.get(0);
    }
}
