package dev.ratelimit.spring.internal.redis;

import static dev.ratelimit.spring.internal.redis.RedisApps.healthDetail;
import static dev.ratelimit.spring.internal.redis.RedisApps.outageGauge;
import static dev.ratelimit.spring.internal.redis.RedisApps.redisErrors;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assertions.assertTimeoutPreemptively;

import dev.ratelimit.spring.RedisLimiterCustomizer;
import dev.ratelimit.spring.testing.Echo;
import dev.ratelimit.spring.testing.TestApp;
import dev.ratelimit.testing.Eventually;
import dev.ratelimit.testing.Parallel;
import dev.ratelimit.testing.RedisProcess;
import io.lettuce.core.RedisCredentials;
import io.lettuce.core.RedisCredentialsProvider;
import io.lettuce.core.RedisURI;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.publisher.Sinks;

/** Credentials that come from the application's own provider, as short-lived tokens do. */
class CredentialsProviderHttpTest {

    private static final List<Integer> LIMITED = List.of(200, 200, 429);
    private static final Duration TIME_TO_LOG_IN = Duration.ofSeconds(2);
    /** The 5 seconds that a Redis which hangs is given, and the application's own start on a busy machine. */
    private static final Duration TIME_TO_START = Duration.ofSeconds(25);

    private static volatile RedisCredentialsProvider provider;

    private final RedisProcess redis = RedisProcess.start("--requirepass", "only-for-the-test");

    @AfterEach
    void stop() {
        redis.close();
    }

    @Test
    void rotatingToANewUserLetsNothingThrough() {
        Rotating rotating = new Rotating();
        rotating.rotateTo(addUser("first"));
        try (TestApp app = start(rotating)) {
            Eventually.holds("requests are limited", () -> askNewKey(app).equals(LIMITED));
            long errors = redisErrors(app);
            Map<List<Integer>, Integer> answers = new ConcurrentHashMap<>();
            AtomicInteger keys = new AtomicInteger();
            AtomicBoolean over = new AtomicBoolean();
            CompletableFuture<Integer> clients = CompletableFuture.supplyAsync(
                    () -> Parallel.count(4, 1, client -> {
                        while (!over.get()) {
                            answers.merge(askNewKey(app), 1, Integer::sum);
                            keys.incrementAndGet();
                        }
                        return true;
                    }),
                    task -> new Thread(task).start());
            try {
                for (List<String> users : List.of(List.of("first", "second"), List.of("second", "third"))) {
                    rotating.rotateTo(addUser(users.get(1)));
                    awaitLogOut(users.get(0));
                    assertThat(redis.commands().aclDeluser(users.get(0))).isEqualTo(1);
                    int asked = keys.get();
                    Eventually.holds("more keys were asked", () -> keys.get() > asked + 100 || clients.isDone());
                }
            } finally {
                over.set(true);
                clients.join();
            }
            assertThat(answers).as("keys by their answers").containsOnlyKeys(List.of(LIMITED));
            assertThat(redisErrors(app)).isEqualTo(errors);
            assertThat(redis.commands().clientList()).contains("user=third");
        }
    }

    @Test
    void aProviderThatNeverAnswersIsAnOutage() {
        RedisCredentials user = addUser("late");
        AtomicBoolean answering = new AtomicBoolean();
        assertOutageUntil(
                () -> answering.set(true), () -> Mono.defer(() -> answering.get() ? Mono.just(user) : Mono.never()));
    }

    @Test
    void aProviderThatBlocksItsCallerIsAnOutage() {
        RedisCredentials user = addUser("late");
        CountDownLatch answering = new CountDownLatch(1);
        assertOutageUntil(
                answering::countDown,
                () -> Mono.fromCallable(() -> {
                    answering.await();
                    return user;
                }));
    }

    private void assertOutageUntil(Runnable answer, RedisCredentialsProvider silent) {
        TestApp app = null;
        try {
            app = assertTimeoutPreemptively(TIME_TO_START, () -> start(silent), "the application starts");
            assertThat(askNewKey(app)).containsExactly(200, 200, 200);
            assertThat(redisErrors(app)).isEqualTo(3);
            assertThat(outageGauge(app)).isTrue();
            assertThat(healthDetail(app, "state")).isEqualTo("disconnected");
            assertThat(healthDetail(app, "error")).containsIgnoringCase("credentials provider");

            answer.run();
            TestApp started = app;
            Eventually.holds("limiting begins", () -> askNewKey(started).equals(LIMITED));
        } finally {
            // First, so that a thread which is stuck in the provider cannot hold up the close and hide a failure.
            answer.run();
            if (app != null) {
                app.close();
            }
        }
    }

    /** Leaves the old user in place for a moment, as an operator would, but not for as long as it is in use. */
    private void awaitLogOut(String user) {
        long end = System.nanoTime() + TIME_TO_LOG_IN.toNanos();
        Eventually.holds(
                user + " has logged out or its time is up",
                () -> !redis.commands().clientList().contains("user=" + user) || System.nanoTime() - end > 0);
    }

    private RedisCredentials addUser(String name) {
        String password = UUID.randomUUID().toString();
        redis.run("ACL", "SETUSER", name, "on", ">" + password, "~*", "+@all");
        return RedisCredentials.just(name, password);
    }

    @Test
    void aLinkageErrorIsReportedAsAFaultAndNotAsAnOutage() {
        RedisCredentialsProvider mislinked = new RedisCredentialsProvider() {
            @Override
            public Mono<RedisCredentials> resolveCredentials() {
                return Mono.empty();
            }

            @Override
            public boolean supportsStreaming() {
                throw new NoSuchMethodError("supportsStreaming()");
            }
        };
        redis.run("ACL", "SETUSER", "default", "on", "nopass");
        try (TestApp app = start(mislinked)) {
            assertThat(healthDetail(app, "state")).isEqualTo("failing");
            assertThat(healthDetail(app, "error")).contains("Redis was not the cause", "NoSuchMethodError");
            assertThat(outageGauge(app)).isTrue();
        }
    }

    private TestApp start(RedisCredentialsProvider credentials) {
        provider = credentials;
        return TestApp.start(
                RedisApps.HEALTH_DETAILS + """
                rate-limit:
                  redis.url: %s
                  rules:
                    - {name: api, path: /api/*, limit: 2/1h, bucket-key: "{path}"}
                """.formatted(redis.url()),
                Echo.class,
                RedisApps.RealTime.class,
                WithProvider.class);
    }

    private static List<Integer> askNewKey(TestApp app) {
        return app.statuses(3, "/api/" + UUID.randomUUID());
    }

    static class WithProvider implements RedisLimiterCustomizer {
        @Override
        public RedisURI customizeUri(RedisURI uri) {
            uri.setCredentialsProvider(provider);
            return uri;
        }
    }

    private static final class Rotating implements RedisCredentialsProvider {

        private final Sinks.Many<RedisCredentials> latest =
                Sinks.many().replay().latest();

        void rotateTo(RedisCredentials credentials) {
            latest.tryEmitNext(credentials).orThrow();
        }

        @Override
        public Mono<RedisCredentials> resolveCredentials() {
            return credentials().next();
        }

        @Override
        public boolean supportsStreaming() {
            return true;
        }

        @Override
        public Flux<RedisCredentials> credentials() {
            return latest.asFlux();
        }
    }
}
