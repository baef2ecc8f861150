package dev.ratelimit.benchmarks;

import dev.ratelimit.Ban;
import dev.ratelimit.Bucket;
import dev.ratelimit.Limit;
import dev.ratelimit.internal.config.SettingsReader;
import dev.ratelimit.internal.fleet.Fleet;
import dev.ratelimit.internal.fleet.KeyQuery;
import dev.ratelimit.internal.fleet.RestrictionList;
import dev.ratelimit.internal.limiter.Limiter;
import dev.ratelimit.internal.rule.Extensions;
import dev.ratelimit.internal.rule.RuleSettings;
import dev.ratelimit.internal.store.KeySearch;
import dev.ratelimit.redis.RedisRateLimiter;
import dev.ratelimit.testing.RedisProcess;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/** How long an operator waits for a page among a million buckets, and what denials and reports cost requests. */
final class FleetSuite {

    private static final int BUCKETS = (int) (1_000_000 * Math.min(1, Durations.SCALE));
    private static final int BANNED = BUCKETS / 50;
    private static final Limit LIMIT = Limit.parse("1/1d");

    private FleetSuite() {}

    static void run() throws IOException, InterruptedException {
        System.out.printf("%n## Operating a fleet%n");
        try (RedisProcess redis = SlowLog.server();
                Limiter limiter = Limiter.of(RedisRateLimiter.builder(redis.url())
                        .timeout(Duration.ofSeconds(30))
                        .build());
                Fleet fleet = new Fleet(limiter)) {
            Ban ban = Ban.of(Duration.ofHours(1));
            Load.inOrder(
                    index -> bucket(limiter, index).tryConsume().allowed(), BUCKETS, Callers.platform(128), BUCKETS);
            Load.inOrder(
                    index -> !bucket(limiter, index).withBan(ban).tryConsume().allowed(),
                    BANNED,
                    Callers.platform(16),
                    BANNED);
            fleet.restrictions().trySend();
            redis.commands().slowlogReset();

            RuleSettings settings = new SettingsReader(
                            Map.of("policies", Map.of("pro", Map.of("limit", "1/1d"))),
                            Extensions.NONE,
                            new ArrayList<>())
                    .settings();
            KeyQuery query = new KeyQuery("customer7", settings, List.of());
            Results table = new Results(
                    String.format(Locale.ROOT, "%,d buckets on Redis, %,d of them banned", BUCKETS, BANNED));
            List<Object> found = new ArrayList<>();
            walk("Restrictions", table, cursor -> {
                RestrictionList.Page page = fleet.restrictions().list(cursor);
                found.addAll(page.restrictions());
                return page.next();
            });
            walk("A search", table, cursor -> {
                KeySearch.Page page = limiter.store().keys(new KeySearch(query, cursor));
                found.addAll(page.keys());
                return page.cursor();
            });
            table.add(
                    "Both",
                    "Longest call in Redis, ms",
                    SlowLog.millis(redis).stream().findFirst().orElse(0.0));
            table.print();
            if (found.size() != Math.min(BANNED, 10_000) + 1) {
                throw new IllegalStateException("The pages held " + found.size() + " entries");
            }
            SlowLog.requireShortCalls(redis);
        }
        try (RedisProcess redis = RedisProcess.start()) {
            HttpSuite.compare(
                    "Requests a second on Redis, 64 connections", redis.port(), "rate-limit-redis", "rate-limit-fleet");
        }
    }

    private static Bucket bucket(Limiter limiter, int index) {
        return limiter.bucket("policy:pro:user=customer" + index, LIMIT);
    }

    private static void walk(String name, Results table, UnaryOperator<@Nullable String> page) {
        long first = System.nanoTime();
        String cursor = null;
        do {
            long start = System.nanoTime();
            cursor = page.apply(cursor);
            table.add(name, "A page, ms", 1e3 * Benchmarks.secondsSince(start));
        } while (cursor != null);
        table.add(name, "All pages, s", Benchmarks.secondsSince(first));
    }
}
