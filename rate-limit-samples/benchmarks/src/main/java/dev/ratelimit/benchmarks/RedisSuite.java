package dev.ratelimit.benchmarks;

import static dev.ratelimit.benchmarks.Contenders.BATCHING;
import static dev.ratelimit.benchmarks.Contenders.BUCKET4J;
import static dev.ratelimit.benchmarks.Contenders.OURS;
import static dev.ratelimit.benchmarks.Contenders.PING;
import static dev.ratelimit.benchmarks.Contenders.THREE_LIMITS;

import dev.ratelimit.RateLimiter;
import dev.ratelimit.benchmarks.Contender.Allowance;
import dev.ratelimit.redis.RedisRateLimiter;
import dev.ratelimit.testing.RedisCluster;
import dev.ratelimit.testing.RedisProcess;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.function.IntPredicate;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** Every limiter on one Redis. In each round the limiters take turns, so that the machine's moods fall on all alike. */
final class RedisSuite {

    private static final int ROUNDS = 5;
    private static final int THREADS = 64;
    private static final int KEYS = 10_000;
    private static final Duration WARM_UP = Duration.ofSeconds(3);
    private static final Duration TURN = Duration.ofSeconds(1);
    private static final Allowance ROOMY = new Allowance(10_000, Duration.ofHours(1));
    private static final Allowance ENDLESS = new Allowance(60_000_000, Duration.ofMinutes(1));
    private static final Allowance SCARCE = new Allowance(200, Duration.ofDays(200));

    private static final String RATE = "Decisions a second";
    private static final String P50 = "p50, µs";
    private static final String CPU = "Redis CPU a decision, µs";
    private static final String CALLS = "Script calls a second";

    private final List<RedisProcess> servers;

    private RedisSuite(List<RedisProcess> servers) {
        this.servers = servers;
    }

    static void run() throws IOException {
        try (RedisProcess redis = RedisProcess.start()) {
            RedisSuite suite = new RedisSuite(List.of(redis));
            System.out.printf("%n## Redis %s%n", info(redis, "redis_version:"));
            try (Contenders near = new Contenders(redis.url())) {
                suite.onLoopback(near);
                suite.memory(near);
            }
            try (DelayedLink link = new DelayedLink(redis.port(), Duration.ofMillis(1));
                    Contenders far = new Contenders(link.url())) {
                Table table = suite.race("Behind a 1 ms delay, 64 threads", field(far, far.ping), KEYS, THREADS, ROOMY);
                table.ratio(P50, OURS, PING);
                table.print();
            }
        }
        try (RedisCluster cluster = RedisCluster.start();
                RateLimiter limiter =
                        RedisRateLimiter.builder(cluster.url()).cluster().build()) {
            List<Contender> field = List.of(Contenders.tokenBucketOn(limiter));
            new RedisSuite(cluster.masters())
                    .race("A cluster of three, 64 threads, 10,000 keys", field, KEYS, THREADS, ROOMY)
                    .print();
        }
    }

    static void runPlans() throws IOException {
        try (RedisProcess redis = RedisProcess.start();
                Contenders all = new Contenders(redis.url())) {
            System.out.printf("%n## Plans%n");
            RedisSuite suite = new RedisSuite(List.of(redis));
            Table spread =
                    suite.race("64 threads, 10,000 keys", List.of(all.ours, all.quota, all.plan), KEYS, THREADS, ROOMY);
            spread.ratio(RATE, Contenders.QUOTA, OURS);
            spread.ratio(RATE, Contenders.PLAN, OURS);
            spread.print();

            double before = suite.scriptCalls();
            Load alone = Load.run(all.plan.setup().prepare(keys("alone:", KEYS), ROOMY), KEYS, 1, TURN);
            System.out.printf(
                    "- Script calls for one thread's plan: %.2f%n", (suite.scriptCalls() - before) / alone.decisions());
        }
    }

    private void onLoopback(Contenders all) {
        Table spread = race("64 threads, 10,000 keys", field(all, all.threeLimits, all.ping), KEYS, THREADS, ROOMY);
        spread.ratio(RATE, OURS, peerWithMost(spread, RATE, 1, all));
        spread.ratio(CPU, OURS, peerWithMost(spread, CPU, -1, all));
        spread.ratio(RATE, THREE_LIMITS, OURS);
        spread.print();

        Table busy = race("64 threads, one busy key", field(all), 1, THREADS, ENDLESS);
        busy.ratio(RATE, OURS, BATCHING);
        busy.ratio(RATE, OURS, BUCKET4J);
        busy.print();

        Table flood = race("64 threads, one exhausted key", field(all), 1, THREADS, SCARCE);
        flood.ratio(RATE, OURS, peerWithMost(flood, RATE, 1, all));
        flood.print();

        Table alone = race("One thread, 10,000 keys", field(all, all.threeLimits, all.ping), KEYS, 1, ROOMY);
        alone.ratio(P50, OURS, PING);
        alone.print();
    }

    private Table race(String title, List<Contender> field, int keys, int threads, Allowance allowance) {
        flush();
        boolean exhausted = allowance.equals(SCARCE);
        List<IntPredicate> askers = new ArrayList<>();
        for (Contender contender : field) {
            IntPredicate asker = contender.setup().prepare(keys(askers.size() + "-user:", keys), allowance);
            Load warmUp = Load.run(asker, keys, threads, WARM_UP);
            expect(contender, exhausted ? allowance.tokens() : warmUp.decisions(), warmUp);
            askers.add(asker);
        }
        Table table = new Table(title);
        for (int round = 0; round < ROUNDS; round++) {
            for (int i = 0; i < field.size(); i++) {
                String name = field.get(i).name();
                double cpuBefore = cpuSeconds();
                double callsBefore = scriptCalls();
                Load load = Load.run(askers.get(i), keys, threads, TURN);
                expect(field.get(i), exhausted ? 0 : load.decisions(), load);
                table.add(name, RATE, load.perSecond());
                table.add(name, P50, load.medianMicros());
                table.add(name, CPU, (cpuSeconds() - cpuBefore) * 1e6 / load.decisions());
                table.add(name, CALLS, (scriptCalls() - callsBefore) / load.seconds());
            }
        }
        return table;
    }

    private void memory(Contenders all) {
        Table table = new Table("Redis memory, 10,000 keys after one request each");
        String bytes = "Bytes a key, with its name";
        for (Contender contender : field(all)) {
            flush();
            double before = datasetBytes();
            IntPredicate asker = contender.setup().prepare(keys("user:", KEYS), new Allowance(100, Duration.ofDays(1)));
            if (!IntStream.range(0, KEYS).allMatch(asker)) {
                throw new IllegalStateException(contender.name() + " rejected a first request");
            }
            table.add(contender.name(), bytes, (datasetBytes() - before) / KEYS);
        }
        table.ratio(bytes, OURS, BUCKET4J);
        table.print();
    }

    private static void expect(Contender contender, long allowed, Load load) {
        if (load.allowed() != allowed) {
            throw new IllegalStateException(contender.name() + " admitted " + load.allowed() + ", not " + allowed);
        }
    }

    private static List<Contender> field(Contenders all, Contender... more) {
        return Stream.of(List.of(all.ours, all.window), all.peers, List.of(more))
                .flatMap(List::stream)
                .toList();
    }

    private static String peerWithMost(Table table, String column, int sign, Contenders all) {
        return all.peers.stream()
                .map(Contender::name)
                .max(Comparator.comparingDouble(name -> sign * table.median(name, column)))
                .orElseThrow();
    }

    private static List<String> keys(String prefix, int count) {
        return IntStream.range(0, count).mapToObj(i -> prefix + i).toList();
    }

    private void flush() {
        servers.forEach(server -> server.commands().flushall());
    }

    private double cpuSeconds() {
        return number("used_cpu_sys:") + number("used_cpu_user:");
    }

    private double scriptCalls() {
        return number("cmdstat_evalsha:calls=") + number("cmdstat_eval:calls=");
    }

    /** Leaves out the connections' buffers, which grow and shrink by themselves. */
    private double datasetBytes() {
        return number("used_memory:") - number("mem_clients_normal:");
    }

    private double number(String field) {
        return servers.stream()
                .mapToDouble(server -> Double.parseDouble(info(server, field)))
                .sum();
    }

    private static String info(RedisProcess server, String field) {
        return server.commands()
                .info("all")
                .lines()
                .filter(line -> line.startsWith(field))
                .map(line -> line.substring(field.length()).split(",", -1)[0])
                .findFirst()
                .orElse("0");
    }
}
