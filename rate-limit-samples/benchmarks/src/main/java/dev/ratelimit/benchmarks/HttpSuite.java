package dev.ratelimit.benchmarks;

import dev.ratelimit.testing.RedisProcess;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;

/** The same trivial application under wrk, with no limiter, with this starter and with the Bucket4j starter. */
final class HttpSuite {

    private static final int ROUNDS = 5;
    private static final Duration WARM_UP = Duration.ofMinutes(2);
    private static final Duration TURN = Duration.ofSeconds(3);
    private static final String UNLIMITED = "no-limiter";
    private static final List<String> PROFILES =
            List.of(UNLIMITED, "rate-limit-memory", "rate-limit-redis", "bucket4j-memory", "bucket4j-redis");

    private HttpSuite() {}

    static void run() throws IOException, InterruptedException {
        System.out.printf("%n## HTTP%n");
        Wrk wrk = new Wrk();
        List<Application> applications = new ArrayList<>();
        try (RedisProcess redis = RedisProcess.start()) {
            for (String profile : PROFILES) {
                Application application = new Application(profile, redis.port());
                applications.add(application);
                application.awaitStart();
                wrk.warmUp(
                        application.url("/hello"), 10_000, WARM_UP.dividedBy(8).multipliedBy(7));
                wrk.warmUp(application.url("/hello"), 1, WARM_UP.dividedBy(8));
            }
            Table table = new Table("Requests a second, 64 connections");
            for (int round = 0; round < ROUNDS; round++) {
                for (Application application : applications) {
                    table.add(application.profile, "10,000 keys", wrk.rate(application.url("/hello"), 10_000, TURN));
                    table.add(application.profile, "One key", wrk.rate(application.url("/hello"), 1, TURN));
                }
            }
            for (Application application : applications.subList(1, applications.size())) {
                application.checkThatItLimits();
                table.ratio("10,000 keys", application.profile, UNLIMITED);
                table.ratio("One key", application.profile, UNLIMITED);
            }
            table.print();
        } finally {
            applications.forEach(Application::stop);
        }
    }
}
