package dev.ratelimit.spring.internal.usage;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.ManualClock;
import dev.ratelimit.RateLimiter;
import dev.ratelimit.internal.json.Json;
import dev.ratelimit.internal.limiter.BucketDecision;
import dev.ratelimit.redis.RedisRateLimiter;
import dev.ratelimit.spring.QuotaThresholdEvent;
import dev.ratelimit.spring.RateLimitBuckets;
import dev.ratelimit.spring.RedisLimiterCustomizer;
import dev.ratelimit.spring.RequestCost;
import dev.ratelimit.spring.RequestLimits;
import dev.ratelimit.spring.UsageRecord;
import dev.ratelimit.spring.testing.Reply;
import dev.ratelimit.spring.testing.TestApp;
import dev.ratelimit.testing.Eventually;
import dev.ratelimit.testing.Parallel;
import dev.ratelimit.testing.RedisCluster;
import dev.ratelimit.testing.RedisProcess;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.springframework.context.annotation.Bean;
import org.springframework.context.event.EventListener;
import org.springframework.http.ResponseEntity;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.RequestParam;
import org.springframework.web.bind.annotation.RestController;

/** Two instances serve a seeded parallel load across a window's end, and the export is held to what the clients saw. */
class FleetBillingTest {

    private static final int CUSTOMERS = 12;
    private static final int THREADS = 8;
    private static final int REQUESTS_EACH = 400;
    private static final int QUOTA = 100;
    private static final int OVERAGE = 20;
    private static final List<Integer> THRESHOLDS = List.of(50, 80, 100);

    /** The rate rejects now and then, which on a cluster undoes a charge that another shard has taken. */
    private static final String YAML = """
            logging.level.dev.ratelimit: error
            management.endpoints.web.exposure.include: ratelimit
            management.endpoint.ratelimit.access: unrestricted
            rate-limit:
              policies:
                pro: { quota: 100/month, overage: 20%, warn-at: [50%, 80%, 100%], keep-usage: 60d }
              rules:
                - { name: api, path: /api, policy: pro, bucket-key: "{param.user}", quota-count: successes, cost-bean: estimate }
                - { name: rare, group: rare, path: /api, limit: 2/3650d, bucket-key: "{param.gate}" }
            """;

    private static final ManualClock CLOCK = new ManualClock();
    private static final Queue<QuotaThresholdEvent> WARNINGS = new ConcurrentLinkedQueue<>();

    @RestController
    static class Application {

        /** Answers with the end of the window that was charged, by the store's own word. */
        @GetMapping("/api")
        ResponseEntity<String> api(
                RequestLimits limits, @RequestParam("real") long real, @RequestParam("status") int status) {
            BucketDecision charge = (BucketDecision) limits.decisions("pro").get(0);
            limits.settle("pro", real);
            return ResponseEntity.status(status).body(charge.state().windowEnd().toString());
        }

        @EventListener
        void warn(QuotaThresholdEvent event) {
            WARNINGS.add(event);
        }

        @Bean
        RequestCost estimate() {
            return request -> Long.parseLong(request.getParameter("cost"));
        }

        @Bean
        RedisLimiterCustomizer sharedClock() {
            return new RedisLimiterCustomizer() {
                @Override
                public void customize(RedisRateLimiter.Builder builder) {
                    builder.clock(CLOCK);
                }
            };
        }
    }

    private record Window(String user, Instant end) {}

    private final Map<Window, Long> used = new ConcurrentHashMap<>();
    private final Map<Window, Long> refunds = new ConcurrentHashMap<>();
    private final Set<String> grants = ConcurrentHashMap.newKeySet();

    @Test
    void onOneRedis() {
        try (RedisProcess redis = RedisProcess.start()) {
            run("  redis: { url: '" + redis.url() + "', timeout: 30s }");
        }
    }

    @Test
    void onACluster() {
        try (RedisCluster cluster = RedisCluster.start()) {
            run("  redis: { url: '" + cluster.url() + "', timeout: 30s, cluster: true }");
        }
    }

    private void run(String redis) {
        Instant january = Instant.parse("2030-01-31T23:59:59Z");
        Instant february = january.plusSeconds(1);
        CLOCK.set(january);
        WARNINGS.clear();
        List<UsageRecord> records;
        try (TestApp first = TestApp.start(YAML + redis, Application.class);
                TestApp second = TestApp.start(YAML + redis, Application.class)) {
            AtomicInteger sent = new AtomicInteger();
            int served = Parallel.count(THREADS, REQUESTS_EACH, i -> {
                if (sent.incrementAndGet() == THREADS * REQUESTS_EACH / 2) {
                    CLOCK.set(february);
                }
                SplittableRandom random = new SplittableRandom(i);
                return send(random.nextBoolean() ? first : second, random);
            });
            assertThat(served).isBetween(1000, 3000);

            RateLimitBuckets buckets = second.bean(RateLimitBuckets.class);
            // No request waits for the refund of a charge that another shard has undone.
            Eventually.holds(
                    "each instance's calls are in",
                    () -> Stream.of(first, second)
                            .allMatch(
                                    app -> app.bean(RateLimiter.class).health().reachable()));
            records = Stream.of(january, february)
                    .flatMap(at -> buckets.usage("pro", at))
                    .toList();
            assertThat(records.stream().collect(Collectors.toMap(FleetBillingTest::windowOf, UsageRecord::used)))
                    .isEqualTo(used)
                    .hasSize(2 * CUSTOMERS);
            for (int i = 0; i < CUSTOMERS; i++) {
                String user = "u" + i;
                long spent = records.stream()
                        .filter(one -> windowOf(one).user().equals(user))
                        .mapToLong(UsageRecord::fromCredits)
                        .sum();
                assertThat(spent
                                + buckets.bucket("pro", Map.of("param.user", user))
                                        .state()
                                        .credits())
                        .as("the credits of %s", user)
                        .isEqualTo(5
                                * grants.stream()
                                        .filter(id -> id.startsWith(user + "/"))
                                        .count());
            }
        }
        assertThat(records)
                .anyMatch(one -> one.fromCredits() > 0)
                .anyMatch(one -> one.overage() >= OVERAGE)
                .anyMatch(one -> one.used() < 80);
        records.forEach(this::assertBilledAndWarned);
    }

    private void assertBilledAndWarned(UsageRecord usage) {
        Window window = windowOf(usage);
        assertThat(usage.used() - usage.fromCredits() - usage.overage())
                .as("%s", usage)
                .isLessThanOrEqualTo(QUOTA);
        for (int percent : THRESHOLDS) {
            long times = WARNINGS.stream()
                    .filter(event -> event.percent() == percent
                            && window.equals(new Window(event.values().get("param.user"), event.windowEnd())))
                    .count();
            assertThat(times)
                    .as("%d%% of %s", percent, usage)
                    .isBetween(usage.used() >= percent ? 1L : 0L, 1 + refunds.getOrDefault(window, 0L));
        }
        if (!refunds.containsKey(window)) {
            assertThat(usage.overage()).isLessThanOrEqualTo(OVERAGE);
        }
    }

    /** Even customers have only plain charges, so each of their thresholds comes exactly once. The last ones send little. */
    private boolean send(TestApp app, SplittableRandom random) {
        int customer = Math.min(random.nextInt(CUSTOMERS), random.nextInt(CUSTOMERS + 6));
        String user = "u" + customer;
        if (random.nextInt(30) == 0) {
            String id = user + "/" + random.nextInt(3);
            Map<String, Object> grant = Map.of("key", "policy:pro@q-month:" + user, "tokens", 5, "id", id);
            assertThat(app.send(
                                    "POST",
                                    "/actuator/ratelimit/grant",
                                    Json.write(grant),
                                    "Content-Type: application/json")
                            .status())
                    .isEqualTo(200);
            grants.add(id);
            return false;
        }
        boolean corrects = customer % 2 == 1;
        int cost = corrects ? 1 + random.nextInt(3) : 1;
        int real = corrects ? random.nextInt(4) : cost;
        int status = corrects && random.nextInt(5) == 0 ? 500 : 200;
        String gate = corrects && random.nextInt(5) == 0 ? "shut" : "open" + random.nextLong();
        Reply reply =
                app.get("/api?user=%s&cost=%d&real=%d&status=%d&gate=%s".formatted(user, cost, real, status, gate));
        assertThat(reply.status()).isIn(status, 429);
        if (reply.status() == 429) {
            return false;
        }
        Window window = new Window(user, Instant.parse(reply.body()));
        used.merge(window, status == 200 ? real : 0L, Long::sum);
        if (real < cost || status != 200) {
            refunds.merge(window, real < cost && status != 200 ? 2L : 1L, Long::sum);
        }
        return true;
    }

    private static Window windowOf(UsageRecord usage) {
        return new Window(usage.values().get("param.user"), usage.windowEndsAt());
    }
}
