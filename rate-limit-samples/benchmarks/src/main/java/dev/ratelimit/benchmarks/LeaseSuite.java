package dev.ratelimit.benchmarks;

import static dev.ratelimit.benchmarks.Contenders.BATCHING;
import static dev.ratelimit.benchmarks.Races.RATE;

import dev.ratelimit.RateLimiter;
import dev.ratelimit.benchmarks.Contender.Allowance;
import dev.ratelimit.redis.RedisRateLimiter;
import dev.ratelimit.testing.RedisProcess;
import io.github.bucket4j.distributed.proxy.optimization.DelayParameters;
import io.github.bucket4j.distributed.proxy.optimization.Optimizations;
import io.lettuce.core.RedisClient;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.function.IntPredicate;

/** The limiters that decide one busy key without asking Redis each time: how fast they are, and what they let by. */
final class LeaseSuite {

    private static final String LEASED = "rate-limit, 100 ms lease";
    private static final Duration LEASE = Duration.ofMillis(100);
    private static final DelayParameters DELAY = new DelayParameters(10_000, LEASE);
    private static final Callers CALLERS = Callers.platform(64);
    private static final int INSTANCES = 4;
    private static final int MOST_TURNS = 100;

    /** Local decisions would empty the other suites' busy bucket. */
    private static final Allowance VAST = new Allowance(1_000_000_000, Duration.ofSeconds(10));

    /** A token refills in five minutes, so none does during a race. */
    private static final Allowance FINITE = new Allowance(100_000, Duration.ofDays(365));

    /** One application's limiters, on connections of their own. */
    private static final class Instance implements AutoCloseable {
        final List<Contender> field;
        private final RateLimiter limiter;
        private final RedisClient lettuce;

        Instance(String url) {
            limiter = RedisRateLimiter.builder(url).lease(LEASE).build();
            lettuce = RedisClient.create(url);
            field = List.of(
                    Contenders.tokenBucket(LEASED, limiter),
                    Contenders.bucket4j(BATCHING, lettuce, Optimizations.batching()),
                    Contenders.bucket4j("Bucket4j, delaying", lettuce, Optimizations.delaying(DELAY)),
                    Contenders.bucket4j("Bucket4j, predicting", lettuce, Optimizations.predicting(DELAY)));
        }

        @Override
        public void close() {
            limiter.close();
            lettuce.shutdown();
        }
    }

    private LeaseSuite() {}

    static void run() throws InterruptedException {
        System.out.printf(
                "%n## Leases%n%nBucket4j's delaying and predicting modes synchronize after %d ms or %d tokens.%n",
                LEASE.toMillis(), DELAY.maxUnsynchronizedTokens);
        try (RedisProcess redis = RedisProcess.start()) {
            try (Instance instance = new Instance(redis.url())) {
                List<Contender> field = instance.field;
                Results speed = new Races(List.of(redis)).run("64 threads, one busy key", field, 1, CALLERS, VAST);
                String faster = Races.withMost(speed, RATE, 1, field.subList(2, field.size()));
                speed.ratio(RATE, LEASED, BATCHING);
                speed.ratio(RATE, LEASED, faster);
                speed.print();
                System.out.printf("- The faster of the two modes, and so the peer: %s%n", faster);
            }
            excess(redis.url());
        }
    }

    private static void excess(String url) throws InterruptedException {
        List<Instance> instances = new ArrayList<>();
        try {
            while (instances.size() < INSTANCES) {
                instances.add(new Instance(url));
            }
            List<Contender> field = instances.get(0).field;
            Results table = new Results("Four instances empty one bucket of 100,000");
            long[] admitted = new long[field.size()];
            for (int i = 0; i < field.size(); i++) {
                List<IntPredicate> askers = new ArrayList<>();
                for (Instance instance : instances) {
                    askers.add(instance.field.get(i).setup().prepare(List.of("emptied:" + i), FINITE));
                }
                String name = field.get(i).name();
                admitted[i] = empty(name, instance -> askers.get(instance).test(0));
                table.add(name, "Admitted", (double) admitted[i]);
                table.add(name, "Beyond the limit", (double) (admitted[i] - FINITE.tokens()));
            }
            table.print();
            Races.expect(field.get(0), FINITE.tokens(), admitted[0]);
        } finally {
            instances.forEach(Instance::close);
        }
    }

    /** Asks until nothing passes even after a pause in which every lease has ended. */
    private static long empty(String name, IntPredicate tryInstance) throws InterruptedException {
        long admitted = 0;
        for (int turn = 0; turn < MOST_TURNS; turn++) {
            Load load = Load.run(tryInstance, INSTANCES, CALLERS, LEASE.multipliedBy(3));
            admitted += load.allowed();
            if (load.allowed() == 0) {
                return admitted;
            }
            if (load.allowed() < load.decisions()) {
                Thread.sleep(LEASE.multipliedBy(3).toMillis());
            }
        }
        throw new IllegalStateException(name + " was still admitting after " + admitted + " requests");
    }
}
