package dev.ratelimit.spring.internal.redis;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.SoftAssertions.assertSoftly;

import dev.ratelimit.Limit;
import dev.ratelimit.RateLimitEvent.Kind;
import dev.ratelimit.RateLimiter;
import dev.ratelimit.spring.RateLimited;
import dev.ratelimit.spring.testing.AppProcess;
import dev.ratelimit.testing.Alone;
import dev.ratelimit.testing.Eventually;
import dev.ratelimit.testing.Parallel;
import dev.ratelimit.testing.RedisProcess;
import io.micrometer.core.instrument.MeterRegistry;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.UUID;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.springframework.http.ResponseEntity;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.PathVariable;
import org.springframework.web.bind.annotation.RequestParam;
import org.springframework.web.bind.annotation.RestController;

/** The default timeout is Redis's alone: an application that is paused or short of cores goes on limiting. */
class OverloadHttpTest {

    private static final Duration TIMEOUT = Duration.ofMillis(250);
    /** For a busy machine, and far below the 10 seconds that the limiter's own thread may be stuck for. */
    private static final Duration SLACK = Duration.ofSeconds(2);

    private static final int CLIENTS_OF_EACH_KIND = 4;
    private static final List<String> COUNTERS = List.of("throttle.redis_error", "STORE_ERROR", "STORE_DOWN");

    /** The ways to a decision. Each has a limit of 2 for a key, which is asked six times. */
    private enum Route {
        RULE("/rule/"),
        RULE_AND_ANNOTATION("/both/"),
        ASYNCHRONOUS_API("/async/"),
        GIVE_BACK("/login/");

        final String path;

        Route(String path) {
            this.path = path;
        }

        List<Integer> ask(String key) {
            // The third success, and both failures, have room only if the tokens before them came back.
            return IntStream.range(0, 6)
                    .mapToObj(i -> app.get(path + key + (this == GIVE_BACK && i >= 3 ? "?status=401" : ""))
                            .status())
                    .toList();
        }

        List<Integer> expected() {
            return this == GIVE_BACK ? List.of(200, 200, 200, 401, 401, 429) : List.of(200, 200, 429, 429, 429, 429);
        }
    }

    private static RedisProcess redis;
    private static AppProcess app;

    @BeforeAll
    static void start() {
        redis = RedisProcess.start();
        app = AppProcess.start("""
                rate-limit:
                  redis.url: %s
                  rules:
                    - {name: spent, path: /spent/*, limit: 5/1h, bucket-key: "{path}"}
                    - {name: rule, path: /rule/*, limit: 2/1h, bucket-key: "{path}"}
                    - {name: both, path: /both/*, limit: 4/1h, bucket-key: "{path}"}
                    - {name: login, path: /login/*, limit: 2/1h, bucket-key: "{path}", count: failures}
                """.formatted(redis.url()), Handlers.class, Controls.class);
    }

    @AfterAll
    static void stop() {
        if (app != null) {
            app.close();
        }
        redis.close();
    }

    @BeforeEach
    void awaitExactLimits() {
        for (Route route : Route.values()) {
            Eventually.holds(route + " is limited", () -> route.ask(newKey()).equals(route.expected()));
        }
    }

    @Test
    void pausesLetNothingThrough() throws Exception {
        assertExactDuring("pauses", () -> {
            for (int pause = 0; pause < 8; pause++) {
                Thread.sleep(300);
                app.freeze();
                try {
                    Thread.sleep(700);
                } finally {
                    app.thaw();
                }
            }
            return null;
        });
    }

    @Test
    @Alone
    void fullCoresLetNothingThrough() throws Exception {
        assertExactDuring(
                "full cores", () -> assertThat(app.get("/fill-cores").status()).isEqualTo(200));
    }

    @Test
    void aFrozenRedisCostsOneTimeoutAndChargesNothing() {
        String key = newKey();
        Route[] routes = Route.values();
        long outages = count("STORE_DOWN");
        redis.freeze();
        try {
            Queue<Duration> first = new ConcurrentLinkedQueue<>();
            Parallel.count(routes.length, 1, i -> first.add(timeToPass(routes[i].path + key)));
            assertThat(first).allSatisfy(wait -> assertThat(wait).isLessThan(TIMEOUT.plus(SLACK)));

            for (Route route : routes) {
                List<Duration> later = Stream.generate(() -> timeToPass(route.path + key))
                        .limit(9)
                        .sorted()
                        .toList();
                assertThat(later.get(4))
                        .as("median of later requests, " + route)
                        .isLessThan(TIMEOUT.dividedBy(2));
            }
            Eventually.holds("the outage is announced", () -> count("STORE_DOWN") > outages);
        } finally {
            redis.thaw();
        }
        Duration recovery = Eventually.holds(
                "limiting resumes", () -> app.get("/rule/thawed").status() == 429);

        assertThat(recovery).isLessThan(Duration.ofSeconds(2).plus(SLACK));
        assertThat(redis.run("KEYS", "*" + key + "*"))
                .as("charged after passing")
                .isEmpty();
        for (Route route : routes) {
            assertThat(route.ask(key)).as(route.name()).isEqualTo(route.expected());
        }
        assertThat(redis.run("KEYS", "*" + key + "*"))
                .as("the same search finds what is charged")
                .isNotEmpty();
        assertThat(count("STORE_DOWN")).isEqualTo(outages + 1);
    }

    /** Keeps asking for an exhausted key, and for new keys on every route, for as long as the overload lasts. */
    private static void assertExactDuring(String name, Callable<?> overload) throws Exception {
        String spent = "/spent/" + newKey();
        assertThat(app.statuses(6, spent)).containsExactly(200, 200, 200, 200, 200, 429);
        List<Long> before = COUNTERS.stream().map(OverloadHttpTest::count).toList();
        Map<Integer, Integer> spentStatuses = new ConcurrentHashMap<>();
        Map<String, Integer> wrongKeys = new ConcurrentHashMap<>();
        AtomicInteger keys = new AtomicInteger();
        AtomicBoolean over = new AtomicBoolean();
        Route[] routes = Route.values();
        int kinds = routes.length + 1;
        CompletableFuture<Integer> clients = CompletableFuture.supplyAsync(
                () -> Parallel.count(kinds * CLIENTS_OF_EACH_KIND, 1, client -> {
                    do {
                        if (client % kinds == routes.length) {
                            spentStatuses.merge(app.get(spent).status(), 1, Integer::sum);
                        } else {
                            Route route = routes[client % kinds];
                            List<Integer> statuses = route.ask(newKey());
                            keys.incrementAndGet();
                            if (!statuses.equals(route.expected())) {
                                wrongKeys.merge(route + " " + statuses, 1, Integer::sum);
                            }
                        }
                    } while (!over.get());
                    return true;
                }),
                task -> new Thread(task).start());
        try {
            Eventually.holds("the clients are under way", () -> keys.get() > 0 || clients.isDone());
            overload.call();
        } finally {
            over.set(true);
            clients.join();
        }
        System.out.printf("%s: exhausted key %s; %s new keys, wrong: %s%n", name, spentStatuses, keys, wrongKeys);
        assertSoftly(softly -> {
            softly.assertThat(spentStatuses).as("answers for the exhausted key").containsOnlyKeys(429);
            softly.assertThat(wrongKeys)
                    .as("wrong answers, among %s new keys", keys)
                    .isEmpty();
            for (int i = 0; i < COUNTERS.size(); i++) {
                softly.assertThat(count(COUNTERS.get(i)) - before.get(i))
                        .as(COUNTERS.get(i))
                        .isZero();
            }
        });
    }

    private static Duration timeToPass(String target) {
        long start = System.nanoTime();
        assertThat(app.get(target).status()).as(target).isEqualTo(200);
        return Duration.ofNanos(System.nanoTime() - start);
    }

    private static long count(String counter) {
        return Long.parseLong(app.get("/count?name=" + counter).body());
    }

    private static String newKey() {
        return UUID.randomUUID().toString();
    }

    @RestController
    static class Handlers {

        private final RateLimiter limiter;

        Handlers(RateLimiter limiter) {
            this.limiter = limiter;
        }

        @GetMapping({"/spent/*", "/rule/*", "/login/*"})
        ResponseEntity<Void> ruled(@RequestParam(name = "status", defaultValue = "200") int status) {
            return ResponseEntity.status(status).build();
        }

        @GetMapping("/both/{key}")
        @RateLimited(value = "2/1h", key = "{var.key}")
        String annotated() {
            return "ok";
        }

        @GetMapping("/async/{key}")
        CompletableFuture<ResponseEntity<Void>> asynchronous(@PathVariable("key") String key) {
            return limiter.bucket(key, Limit.parse("2/1h"))
                    .tryConsumeAsync(1)
                    .thenApply(decision -> ResponseEntity.status(decision.allowed() ? 200 : 429)
                            .build());
        }
    }

    /** Lets the test load the application's JVM and read its counts. */
    @RestController
    static class Controls {

        private static final int BUSY_THREADS = 150;
        private static final Duration BUSY_TIME = Duration.ofSeconds(5);

        private final Map<Kind, Long> events = new ConcurrentHashMap<>();
        private final MeterRegistry meters;

        Controls(RateLimiter limiter, MeterRegistry meters) {
            this.meters = meters;
            limiter.addListener(event -> events.merge(event.kind(), 1L, Long::sum));
        }

        @GetMapping("/count")
        String count(@RequestParam("name") String name) {
            return Long.toString(
                    name.startsWith("throttle.")
                            ? (long) meters.get(name).counter().count()
                            : events.getOrDefault(Kind.valueOf(name), 0L));
        }

        /** Answers when the threads have ended, which they do by the clock. */
        @GetMapping("/fill-cores")
        String fillCores() {
            long end = System.nanoTime() + BUSY_TIME.toNanos();
            Parallel.count(BUSY_THREADS, 1, thread -> {
                while (System.nanoTime() - end < 0) {
                    // No spin-wait hint: a hypervisor may take it as leave to run something else.
                }
                return true;
            });
            return "done";
        }
    }
}
