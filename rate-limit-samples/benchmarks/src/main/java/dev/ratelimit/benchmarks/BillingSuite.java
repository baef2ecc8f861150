package dev.ratelimit.benchmarks;

import dev.ratelimit.FailurePolicy;
import dev.ratelimit.Limit;
import dev.ratelimit.RateLimiter;
import dev.ratelimit.internal.algorithm.Micros;
import dev.ratelimit.internal.limiter.Limiter;
import dev.ratelimit.internal.metering.UsageTerms;
import dev.ratelimit.redis.RedisRateLimiter;
import dev.ratelimit.testing.RedisProcess;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Locale;

/** What overage, thresholds and kept usage cost beside a plain quota. */
final class BillingSuite {

    static final UsageTerms TERMS = new UsageTerms(List.of(80, 100), Micros.of(Duration.ofDays(60)));

    private static final Limit QUOTA = Limit.quota("1000000000/month");
    private static final String PLAIN = "A plain quota";
    private static final String BILLED = "A billed quota";

    private BillingSuite() {}

    static void run() throws IOException, InterruptedException {
        System.out.printf("%n## Billed quotas%n");
        try (RedisProcess redis = RedisProcess.start()) {
            try (RateLimiter limiter = RedisRateLimiter.builder(redis.url())
                    .onFailure(FailurePolicy.CLOSED)
                    .build()) {
                List<Contender> field = List.of(
                        quota(PLAIN, limiter, QUOTA, UsageTerms.NONE),
                        quota(BILLED, limiter, QUOTA.withOveragePercent(20), TERMS));
                for (int keys : new int[] {Races.KEYS, 1}) {
                    Results table = new Races(List.of(redis))
                            .run(
                                    String.format(Locale.ROOT, "The Java API on Redis, 64 threads, keys: %,d", keys),
                                    field,
                                    keys,
                                    Callers.platform(64),
                                    Races.ENDLESS);
                    table.ratio(Races.RATE, BILLED, PLAIN);
                    table.ratio(Races.CPU, BILLED, PLAIN);
                    table.print();
                }
            }
            HttpSuite.compare(
                    "Requests a second on Redis, 64 connections",
                    redis.port(),
                    "rate-limit-quota",
                    "rate-limit-billed");
        }
    }

    private static Contender quota(String name, RateLimiter limiter, Limit limit, UsageTerms terms) {
        Limiter ours = Limiter.of(limiter);
        return new Contender(
                name,
                (keys, allowance) -> index -> ours.bucket(keys.get(index), limit)
                        .metered(terms)
                        .tryConsume()
                        .allowed());
    }
}
