package dev.ratelimit.benchmarks;

import dev.ratelimit.Bucket;
import dev.ratelimit.Decision;
import dev.ratelimit.Limit;
import dev.ratelimit.RateLimiter;
import dev.ratelimit.Source;
import dev.ratelimit.redis.RedisRateLimiter;
import dev.ratelimit.testing.RedisProcess;
import dev.ratelimit.testing.RedisStats;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.stream.LongStream;
import java.util.stream.Stream;

/** What many permits on one key cost Redis. It fails if the slow log has a call of 10 ms, so it needs an idle machine. */
final class PermitSuite {

    private static final Duration TTL = Duration.ofSeconds(3);
    private static final int ROUNDS = 5;
    private static final long LONGEST_CALL_MICROS = 10_000;

    private PermitSuite() {}

    static void run() throws InterruptedException {
        System.out.printf("%n## Permits%n");
        Results table = new Results("Permits held on one key");
        long longest = 0;
        for (int permits : new int[] {1_000, 10_000}) {
            longest = Math.max(longest, hold(permits, table));
        }
        table.print();
        if (longest >= LONGEST_CALL_MICROS) {
            throw new IllegalStateException("A call held Redis for " + longest + " microseconds");
        }
    }

    /** Returns the longest call, from the first permit to the limiter's close. */
    private static long hold(int permits, Results table) throws InterruptedException {
        String row = String.format(Locale.ROOT, "%,d", permits);
        try (RedisProcess redis = RedisProcess.start("--slowlog-log-slower-than", "50", "--slowlog-max-len", "100000");
                RateLimiter other = RedisRateLimiter.builder(redis.url())
                        .denialCache(Duration.ZERO)
                        .build()) {
            Bucket spent = other.bucket("spent", Limit.parse("1/1d"));
            spent.tryConsume();
            List<Decision> held = new ArrayList<>();
            redis.commands().slowlogReset();
            try (RateLimiter holder =
                    RedisRateLimiter.builder(redis.url()).permitTtl(TTL).build()) {
                Bucket cap = holder.bucket("cap", Limit.concurrency(permits));
                while (held.size() < permits) {
                    Stream.generate(() -> cap.tryConsumeAsync(1))
                            .limit(500)
                            .toList()
                            .forEach(permit -> held.add(permit.join().orThrow()));
                }
                Thread.sleep(TTL.toMillis() / 2);
                long before = scriptMicros(redis).sum();
                long renewals = RedisStats.scriptCalls(redis);
                Thread.sleep(ROUNDS * TTL.toMillis() / 2);
                double rounds = (RedisStats.scriptCalls(redis) - renewals) / Math.ceil(permits / 1_000.0);
                table.add(row, "A round of renewals, ms", (scriptMicros(redis).sum() - before) / 1e3 / rounds);
                table.add(row, "One release and one new permit, ms", turnover(redis, cap, held) / 1e3);
                if (spent.tryConsume().allowed() || cap.tryConsume().allowed()) {
                    throw new IllegalStateException("A spent limit admitted a request");
                }
            }
            if (redis.commands().exists("ratelimit:cap") != 0
                    || held.stream().anyMatch(one -> one.source() != Source.REDIS)) {
                throw new IllegalStateException("Permits were left after the close, or never reached Redis");
            }
            long longest = scriptMicros(redis).max().orElseThrow();
            table.add(row, "Longest call, ms", longest / 1e3);
            return longest;
        }
    }

    private static double turnover(RedisProcess redis, Bucket cap, List<Decision> held) {
        int turns = 200;
        Duration before = RedisStats.cpuTime(redis);
        for (int i = 0; i < turns; i++) {
            int place = i * held.size() / turns;
            held.get(place).release();
            held.set(place, cap.tryConsume().orThrow());
        }
        return RedisStats.cpuTime(redis).minus(before).toNanos() / 1e3 / turns;
    }

    /** An entry of the slow log is an id, a time, a duration and the command's words. */
    private static LongStream scriptMicros(RedisProcess redis) {
        return redis.commands().slowlogGet(100_000).stream()
                .map(entry -> (List<?>) entry)
                .filter(entry -> "EVALSHA".equals(((List<?>) entry.get(3)).get(0)))
                .mapToLong(entry -> (Long) entry.get(2));
    }
}
