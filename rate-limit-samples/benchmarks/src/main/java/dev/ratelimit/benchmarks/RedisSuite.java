package dev.ratelimit.benchmarks;

import static dev.ratelimit.benchmarks.Contenders.BATCHING;
import static dev.ratelimit.benchmarks.Contenders.BUCKET4J;
import static dev.ratelimit.benchmarks.Contenders.OURS;
import static dev.ratelimit.benchmarks.Contenders.PING;
import static dev.ratelimit.benchmarks.Contenders.THREE_LIMITS;
import static dev.ratelimit.benchmarks.Races.CPU;
import static dev.ratelimit.benchmarks.Races.ENDLESS;
import static dev.ratelimit.benchmarks.Races.KEYS;
import static dev.ratelimit.benchmarks.Races.P50;
import static dev.ratelimit.benchmarks.Races.RATE;
import static dev.ratelimit.benchmarks.Races.ROOMY;
import static dev.ratelimit.benchmarks.Races.SCARCE;
import static dev.ratelimit.benchmarks.Races.TURN;

import dev.ratelimit.RateLimiter;
import dev.ratelimit.benchmarks.Contender.Allowance;
import dev.ratelimit.redis.RedisRateLimiter;
import dev.ratelimit.testing.RedisCluster;
import dev.ratelimit.testing.RedisProcess;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.function.IntPredicate;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** Every limiter on one Redis, called from platform threads. */
final class RedisSuite {

    private static final Callers THREADS = Callers.platform(64);
    private static final Callers ALONE = Callers.platform(1);

    private final Races races;

    private RedisSuite(List<RedisProcess> servers) {
        races = new Races(servers);
    }

    static void run() throws IOException {
        try (RedisProcess redis = RedisProcess.start()) {
            RedisSuite suite = new RedisSuite(List.of(redis));
            System.out.printf("%n## Redis %s%n", Races.info(redis, "redis_version:"));
            try (Contenders near = new Contenders(redis.url())) {
                suite.onLoopback(near);
                suite.memory(near);
            }
            try (DelayedLink link = new DelayedLink(redis.port(), Duration.ofMillis(1));
                    Contenders far = new Contenders(link.url())) {
                Results table =
                        suite.races.run("Behind a 1 ms delay, 64 threads", field(far, far.ping), KEYS, THREADS, ROOMY);
                table.ratio(P50, OURS, PING);
                table.print();
            }
        }
        try (RedisCluster cluster = RedisCluster.start();
                RateLimiter limiter =
                        RedisRateLimiter.builder(cluster.url()).cluster().build()) {
            List<Contender> field = List.of(Contenders.tokenBucket(OURS + ", cluster", limiter));
            new Races(cluster.masters())
                    .run("A cluster of three, 64 threads, 10,000 keys", field, KEYS, THREADS, ROOMY)
                    .print();
        }
    }

    static void runPlans() throws IOException {
        try (RedisProcess redis = RedisProcess.start();
                Contenders all = new Contenders(redis.url())) {
            System.out.printf("%n## Plans%n");
            RedisSuite suite = new RedisSuite(List.of(redis));
            Results spread = suite.races.run(
                    "64 threads, 10,000 keys", List.of(all.ours, all.quota, all.plan), KEYS, THREADS, ROOMY);
            spread.ratio(RATE, Contenders.QUOTA, OURS);
            spread.ratio(RATE, Contenders.PLAN, OURS);
            spread.print();

            double before = suite.races.scriptCalls();
            Load alone = Load.run(all.plan.setup().prepare(Races.keys("alone:", KEYS), ROOMY), KEYS, ALONE, TURN);
            System.out.printf(
                    "- Script calls for one thread's plan: %.2f%n",
                    (suite.races.scriptCalls() - before) / alone.decisions());
        }
    }

    private void onLoopback(Contenders all) {
        Results spread =
                races.run("64 threads, 10,000 keys", field(all, all.threeLimits, all.ping), KEYS, THREADS, ROOMY);
        spread.ratio(RATE, OURS, Races.withMost(spread, RATE, 1, all.peers));
        spread.ratio(CPU, OURS, Races.withMost(spread, CPU, -1, all.peers));
        spread.ratio(RATE, THREE_LIMITS, OURS);
        spread.print();

        Results busy = races.run("64 threads, one busy key", field(all), 1, THREADS, ENDLESS);
        busy.ratio(RATE, OURS, BATCHING);
        busy.ratio(RATE, OURS, BUCKET4J);
        busy.print();

        Results flood = races.run("64 threads, one exhausted key", field(all), 1, THREADS, SCARCE);
        flood.ratio(RATE, OURS, Races.withMost(flood, RATE, 1, all.peers));
        flood.print();

        Results alone = races.run("One thread, 10,000 keys", field(all, all.threeLimits, all.ping), KEYS, ALONE, ROOMY);
        alone.ratio(P50, OURS, PING);
        alone.print();
    }

    private void memory(Contenders all) {
        Results table = new Results("Redis memory, 10,000 keys after one request each");
        String bytes = "Bytes a key, with its name";
        for (Contender contender : field(all)) {
            races.flush();
            double before = races.datasetBytes();
            IntPredicate asker =
                    contender.setup().prepare(Races.keys("user:", KEYS), new Allowance(100, Duration.ofDays(1)));
            if (!IntStream.range(0, KEYS).allMatch(asker)) {
                throw new IllegalStateException(contender.name() + " rejected a first request");
            }
            table.add(contender.name(), bytes, (races.datasetBytes() - before) / KEYS);
        }
        table.ratio(bytes, OURS, BUCKET4J);
        table.print();
    }

    private static List<Contender> field(Contenders all, Contender... more) {
        return Stream.of(List.of(all.ours, all.window), all.peers, List.of(more))
                .flatMap(List::stream)
                .toList();
    }
}
