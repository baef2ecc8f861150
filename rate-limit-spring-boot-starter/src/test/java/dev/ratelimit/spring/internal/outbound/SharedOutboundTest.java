package dev.ratelimit.spring.internal.outbound;

import static dev.ratelimit.spring.internal.outbound.Upstream.status;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.Bucket;
import dev.ratelimit.Limit;
import dev.ratelimit.RateLimiter;
import dev.ratelimit.memory.MemoryRateLimiter;
import dev.ratelimit.spring.autoconfigure.RateLimitAutoConfiguration;
import dev.ratelimit.spring.autoconfigure.RateLimitRedisAutoConfiguration;
import dev.ratelimit.testing.RedisProcess;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.springframework.boot.autoconfigure.AutoConfigurations;
import org.springframework.boot.test.context.runner.ApplicationContextRunner;
import org.springframework.web.client.RestClient;

/** Two instances on one Redis, on the real clock, call a service that enforces a limit of its own. */
class SharedOutboundTest {

    private static final int RATE = 20;

    private interface Instances {
        void run(Upstream upstream, RestClient first, RestClient second) throws Exception;
    }

    /** Redis's timeout is beside the point here, so it is long enough for a busy machine. */
    private static void withTwo(Instances test, String... fields) throws IOException {
        ApplicationContextRunner instance = new ApplicationContextRunner()
                .withConfiguration(
                        AutoConfigurations.of(RateLimitRedisAutoConfiguration.class, RateLimitAutoConfiguration.class))
                .withPropertyValues(
                        "rate-limit.redis.url=" + RedisProcess.shared().url(),
                        "rate-limit.redis.key-prefix=" + UUID.randomUUID() + ":",
                        "rate-limit.redis.timeout=20s",
                        "rate-limit.outbound.api.max-wait=1m")
                .withPropertyValues(Stream.of(fields)
                        .map("rate-limit.outbound.api."::concat)
                        .toArray(String[]::new));
        try (Upstream upstream = new Upstream()) {
            instance.run(first -> instance.run(
                    second -> test.run(upstream, upstream.client(first, "api"), upstream.client(second, "api"))));
        }
    }

    private static List<CompletableFuture<Integer>> start(int each, RestClient... clients) {
        return IntStream.range(0, each * clients.length)
                .mapToObj(i -> CompletableFuture.supplyAsync(
                        () -> status(clients[i % clients.length]), task -> new Thread(task).start()))
                .toList();
    }

    @Test
    void togetherTheyUseTheOtherSidesRateAndStayWithinIt() throws IOException {
        try (RateLimiter theirs = MemoryRateLimiter.create()) {
            Bucket allowance = theirs.bucket("customer", Limit.parse(RATE + "/1s"));
            withTwo(
                    (upstream, first, second) -> {
                        upstream.answers = () ->
                                allowance.tryConsume().allowed() ? Upstream.Answer.OK : new Upstream.Answer(429, "1");

                        assertThat(start(60, first, second).stream().map(CompletableFuture::join))
                                .containsOnly(200);

                        // From one typical call to another, so that neither the first burst nor one late thread
                        // decides.
                        List<Long> times = upstream.arrivals;
                        double[] rates = IntStream.range(10, 40)
                                .mapToDouble(i -> 80 * 1e9 / (times.get(i + 80) - times.get(i)))
                                .sorted()
                                .toArray();
                        assertThat(rates[rates.length / 2]).isGreaterThanOrEqualTo(0.95 * RATE);
                    },
                    "burst=2",
                    "refill=" + RATE);
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"quota=1000/day", "concurrency=4"})
    void afterOnesRefusalNeitherStartsACallUntilThePauseEnds(String beside) throws IOException {
        withTwo(
                (upstream, first, second) -> {
                    // The next turn is a second off, so no call is on its way when the refusal comes.
                    upstream.answers =
                            () -> upstream.arrivals.size() == 2 ? new Upstream.Answer(429, "2") : Upstream.Answer.OK;

                    assertThat(start(2, first, second).stream().map(CompletableFuture::join))
                            .containsExactlyInAnyOrder(200, 429, 200, 200);

                    assertThat(Duration.ofNanos(upstream.arrivals.get(2) - upstream.arrivals.get(1)))
                            .isGreaterThanOrEqualTo(Duration.ofSeconds(2));
                },
                "limit=1/1s",
                beside);
    }
}
