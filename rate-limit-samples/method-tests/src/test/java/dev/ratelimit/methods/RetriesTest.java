package dev.ratelimit.methods;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.ratelimit.ManualClock;
import dev.ratelimit.spring.RateLimited;
import dev.ratelimit.spring.testing.TestApp;
import dev.ratelimit.testing.Eventually;
import io.github.resilience4j.bulkhead.annotation.Bulkhead;
import io.github.resilience4j.retry.annotation.Retry;
import java.time.Instant;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.springframework.beans.factory.annotation.Autowired;
import org.springframework.core.Ordered;
import org.springframework.resilience.annotation.EnableResilientMethods;
import org.springframework.resilience.annotation.Retryable;
import org.springframework.retry.annotation.Backoff;
import org.springframework.retry.annotation.EnableRetry;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.RestController;
import reactor.core.publisher.Mono;

/** Spring 7's retry, spring-retry and Resilience4j, each around a handler and around a method that waits for its turn. */
class RetriesTest {

    private static final String SETTINGS = """
            resilience4j.retry.configs.default: {max-attempts: 3, wait-duration: 1ms}
            rate-limit.trusted-proxies: 127.0.0.1
            """;

    private static final List<String> RUNS = new CopyOnWriteArrayList<>();
    private static final List<Instant> ATTEMPTS = new CopyOnWriteArrayList<>();

    @RestController
    static class Handlers {

        @GetMapping("/spring7")
        @Retryable(maxRetries = 2, delay = 1)
        @RateLimited(value = "1/1h", key = "{arg.to}")
        public void spring7(String to) {
            RUNS.add(to);
        }

        @GetMapping("/spring-retry")
        @org.springframework.retry.annotation.Retryable(backoff = @Backoff(1))
        @RateLimited(value = "1/1h", key = "{arg.to}")
        public void springRetry(String to) {
            RUNS.add(to);
        }

        @GetMapping("/resilience4j")
        @Retry(name = "handler")
        @RateLimited(value = "1/1h", key = "{arg.to}")
        public void resilience4j(String to) {
            RUNS.add(to);
        }

        @GetMapping("/pooled")
        @Bulkhead(name = "pool", type = Bulkhead.Type.THREADPOOL)
        @RateLimited(value = "1/1h", key = "{ip}:{arg.to}")
        public CompletableFuture<String> pooled(String to) {
            return CompletableFuture.completedFuture(to);
        }
    }

    @RateLimited(burst = 1, refill = "2", key = "all", maxWait = "5s")
    static class Partner {

        @Autowired
        private ManualClock clock;

        @Retryable(maxRetries = 2, delay = 1)
        public void spring7() {
            throw attempt();
        }

        @org.springframework.retry.annotation.Retryable(backoff = @Backoff(1))
        public void springRetry() {
            throw attempt();
        }

        @Retry(name = "partner")
        public void resilience4j() {
            throw attempt();
        }

        @Retryable(maxRetries = 2, delay = 1)
        public Mono<Void> spring7Mono() {
            return Mono.error(this::attempt);
        }

        @Retry(name = "partner")
        public Mono<Void> resilience4jMono() {
            return Mono.error(this::attempt);
        }

        private RuntimeException attempt() {
            ATTEMPTS.add(clock.instant());
            return new IllegalStateException("down");
        }
    }

    @EnableResilientMethods
    @EnableRetry
    static class Retries {}

    private static TestApp app;

    @BeforeAll
    static void start() {
        app = TestApp.start(SETTINGS, Retries.class, Handlers.class, Partner.class);
    }

    @AfterAll
    static void stop() {
        app.close();
    }

    @ParameterizedTest
    @ValueSource(strings = {"spring7", "spring-retry", "resilience4j"})
    void aRejectedHandlerIsNeverRun(String library) {
        assertThat(app.statuses(5, "/" + library + "?to=" + library)).containsExactly(200, 429, 429, 429, 429);
        Eventually.holds(
                "no retry is left",
                () -> Thread.getAllStackTraces().values().stream()
                        .flatMap(Stream::of)
                        .noneMatch(frame -> frame.getMethodName().equals("doDispatch")));
        assertThat(RUNS).containsOnlyOnce(library);
    }

    @Test
    void aCallThatIsHandedToAPoolKeepsItsCaller() {
        assertThat(app.statuses(2, "/pooled?to=x", "X-Forwarded-For: 192.0.2.1"))
                .containsExactly(200, 429);
        assertThat(app.get("/pooled?to=x", "X-Forwarded-For: 192.0.2.2").status())
                .isEqualTo(200);
    }

    @Test
    void everyAttemptTakesATurn() {
        Partner partner = app.bean(Partner.class);
        for (Runnable call : List.<Runnable>of(
                partner::spring7,
                partner::springRetry,
                partner::resilience4j,
                () -> partner.spring7Mono().block(),
                () -> partner.resilience4jMono().block())) {
            app.refill();
            ATTEMPTS.clear();
            Instant start = app.bean(ManualClock.class).instant();

            assertThatThrownBy(call::run).hasStackTraceContaining("down");

            assertThat(ATTEMPTS).containsExactly(start, start.plusMillis(500), start.plusMillis(1000));
        }
        assertThat(Applications.warnings(app.context())).isEmpty();
    }

    @EnableRetry(order = Ordered.LOWEST_PRECEDENCE)
    static class InnermostRetry {}

    @Test
    void aRetryThatIsOrderedInsideTheWaitIsWarnedOf() {
        Applications.of(InnermostRetry.class, Partner.class)
                .run(context -> assertThat(Applications.warnings(context))
                        .singleElement()
                        .asString()
                        .contains("share one turn"));
    }
}
