package dev.ratelimit.benchmarks;

import dev.ratelimit.testing.RedisProcess;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;

/** The same trivial application under wrk, with no limiter, a bare sketch of one, this starter and the Bucket4j starter. */
final class HttpSuite {

    private static final int ROUNDS = 9;
    private static final int KEYS = 10_000;
    private static final Duration TURN = Duration.ofSeconds(1);
    private static final Duration LONGEST_WARM_UP = Durations.seconds(40);
    private static final double QUIET_JIT_SHARE = 0.05;
    private static final String MANY = "10,000 keys";
    private static final String ONE = "One key";
    private static final String UNLIMITED = "no-limiter";
    private static final String SHORT_LEASE = "rate-limit-lease-100ms";
    private static final String LONG_LEASE = "rate-limit-lease-5s";
    private static final String SKETCH = "sketch";
    private static final String ON_REDIS = "rate-limit-redis";
    private static final String PLAN = "rate-limit-plan";
    private static final List<String> PROFILES = List.of(
            UNLIMITED, "rate-limit-memory", SKETCH, ON_REDIS, PLAN, SHORT_LEASE, "bucket4j-memory", "bucket4j-redis");

    private final Wrk wrk = new Wrk();
    private final List<Application> applications = new ArrayList<>();
    private final int redisPort;

    private HttpSuite(int redisPort) throws IOException {
        this.redisPort = redisPort;
    }

    static void run() throws IOException, InterruptedException {
        System.out.printf("%n## HTTP%n%n");
        try (RedisProcess redis = RedisProcess.start()) {
            HttpSuite suite = new HttpSuite(redis.port());
            try {
                suite.inTurns();
                suite.withLongLease();
            } finally {
                suite.applications.forEach(Application::stop);
            }
        }
    }

    /** Races some profiles alone, each against the first. */
    static void compare(String title, int redisPort, String... profiles) throws IOException, InterruptedException {
        HttpSuite suite = new HttpSuite(redisPort);
        try {
            for (String profile : profiles) {
                suite.startWarm(profile);
            }
            Results table = new Results(title);
            for (int round = 0; round < Math.ceil(2 * ROUNDS * Math.min(1, Durations.SCALE)); round++) {
                for (Application application : suite.applications) {
                    table.add(application.profile, MANY, suite.rate(application, KEYS, TURN));
                }
            }
            for (Application application : suite.applications) {
                application.checkThatItLimits();
            }
            Stream.of(profiles).skip(1).forEach(profile -> table.ratio(MANY, profile, profiles[0]));
            table.print();
        } finally {
            suite.applications.forEach(Application::stop);
        }
    }

    private void inTurns() throws IOException, InterruptedException {
        for (String profile : PROFILES) {
            startWarm(profile);
        }
        Results table = new Results("Requests a second, 64 connections");
        for (int round = 0; round < Math.ceil(ROUNDS * Math.min(1, Durations.SCALE)); round++) {
            // Requests that wrk abandoned, and the last compilations, end before the next round.
            Thread.sleep(300);
            for (Application application : applications) {
                if (!application.profile.equals(SHORT_LEASE)) {
                    table.add(application.profile, MANY, rate(application, KEYS, TURN));
                }
                table.add(application.profile, ONE, rate(application, 1, TURN));
            }
        }
        for (Application application : applications.subList(1, applications.size())) {
            application.checkThatItLimits();
            application.stop();
            if (!application.profile.equals(SHORT_LEASE)) {
                table.ratio(MANY, application.profile, UNLIMITED);
            }
            table.ratio(ONE, application.profile, UNLIMITED);
        }
        for (String keys : List.of(MANY, ONE)) {
            table.ratio(keys, ON_REDIS, SKETCH);
            table.ratio(keys, PLAN, ON_REDIS);
        }
        table.print();
    }

    /**
     * Long leases would lapse during others' turns, and be given back at their expense. So this profile runs without a
     * break, after a lead-in of two leases and in turns of a whole lease, between two sets of turns without a limiter.
     */
    private void withLongLease() throws IOException, InterruptedException {
        Application unlimited = applications.get(0);
        Results table = new Results("Requests a second, 64 connections, a 5 s lease");
        Application leased = startWarm(LONG_LEASE);
        Duration lease = Durations.seconds(5);
        Thread.sleep(lease.plusMillis(500).toMillis());
        addTurns(table, unlimited, TURN);
        wrk.warmUp(leased.url("/hello"), KEYS, Wrk.CONNECTIONS, lease.multipliedBy(2));
        addTurns(table, leased, lease);
        leased.checkThatItLimits();
        leased.stop();
        addTurns(table, unlimited, TURN);
        table.ratio(MANY, LONG_LEASE, UNLIMITED);
        table.print();
    }

    private void addTurns(Results table, Application application, Duration turn) throws IOException {
        for (int i = 0; i < Math.ceil(3 * Math.min(1, Durations.SCALE)); i++) {
            table.add(application.profile, MANY, rate(application, KEYS, turn));
        }
    }

    /** Loads a new application until its JIT has gone quiet, by one rule for every profile. */
    private Application startWarm(String profile) throws IOException, InterruptedException {
        Application application = new Application(profile, redisPort);
        applications.add(application);
        application.awaitStart();
        String url = application.url("/hello");
        long start = System.nanoTime();
        double jitShare;
        do {
            long stepStart = System.nanoTime();
            double compiledBefore = application.compilingSeconds();
            wrk.warmUp(url, KEYS, Wrk.CONNECTIONS, TURN);
            wrk.warmUp(url, 1, Wrk.CONNECTIONS, TURN);
            // On few cores, 64 busy threads leave the compiler little time. Two connections leave it a core.
            wrk.warmUp(url, KEYS, 2, Durations.seconds(3));
            jitShare = (application.compilingSeconds() - compiledBefore) / Benchmarks.secondsSince(stepStart);
        } while (jitShare > QUIET_JIT_SHARE && System.nanoTime() - start < LONGEST_WARM_UP.toNanos());
        System.out.printf(
                "- %s warmed up for %.0f s, and compiled for %.0f%% of the last step%n",
                profile, Benchmarks.secondsSince(start), 100 * jitShare);
        return application;
    }

    private double rate(Application application, int keys, Duration turn) throws IOException {
        return wrk.rate(application.url("/hello"), keys, turn);
    }
}
