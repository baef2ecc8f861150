package dev.ratelimit.spring.internal.outbound;

import static dev.ratelimit.spring.internal.outbound.Upstream.status;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.ratelimit.ManualClock;
import dev.ratelimit.RateLimitExceededException;
import dev.ratelimit.spring.OutboundLimits;
import dev.ratelimit.spring.autoconfigure.RateLimitAutoConfiguration;
import dev.ratelimit.spring.autoconfigure.RateLimitRedisAutoConfiguration;
import dev.ratelimit.spring.testing.Reply;
import dev.ratelimit.spring.testing.TestApp;
import dev.ratelimit.testing.RedisProcess;
import io.micrometer.core.instrument.MeterRegistry;
import java.io.IOException;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.function.BiConsumer;
import java.util.stream.Stream;
import org.assertj.core.api.ThrowableAssert.ThrowingCallable;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.springframework.boot.autoconfigure.AutoConfigurations;
import org.springframework.boot.test.context.runner.ApplicationContextRunner;
import org.springframework.core.NestedExceptionUtils;
import org.springframework.http.client.ClientHttpResponse;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.RestController;
import org.springframework.web.client.ResourceAccessException;
import org.springframework.web.client.RestClient;
import org.springframework.web.client.RestTemplate;

class OutboundHttpTest {

    private Upstream upstream;

    @BeforeEach
    void start() throws IOException {
        upstream = new Upstream();
    }

    @AfterEach
    void stop() {
        upstream.close();
    }

    private static ApplicationContextRunner application(String... fields) {
        return new ApplicationContextRunner()
                .withConfiguration(
                        AutoConfigurations.of(RateLimitRedisAutoConfiguration.class, RateLimitAutoConfiguration.class))
                .withBean(ManualClock.class)
                .withPropertyValues(Stream.of(fields)
                        .map("rate-limit.outbound.api."::concat)
                        .toArray(String[]::new));
    }

    private static void assertRejected(ThrowingCallable call) {
        assertThatThrownBy(call).isInstanceOf(RateLimitExceededException.class);
    }

    @ParameterizedTest
    @ValueSource(strings = {"shadow=true", "enabled=false", "multiplier=10"})
    void holdsWhateverIsSetForIncomingRequests(String setting) {
        application("limit=2/1h").withPropertyValues("rate-limit." + setting).run(context -> {
            RestTemplate template = new RestTemplate();
            template.getInterceptors().add(context.getBean(OutboundLimits.class).interceptor("api"));
            template.getForEntity(upstream.url(), Void.class);
            RestClient client = upstream.client(context, "api");
            status(client);

            assertRejected(() -> status(client));
            assertThat(upstream.arrivals).hasSize(2);
        });
    }

    @Test
    void aKeyReadsTheOutgoingRequestAndHidesItsCredential() {
        application("limit=1/1h", "bucket-key={host}:{method}:{path}:{header.Authorization}")
                .run(context -> {
                    RestClient client = upstream.client(context, "api");
                    BiConsumer<String, String> get = (path, token) -> client.get()
                            .uri(path)
                            .header("Authorization", token)
                            .retrieve()
                            .toBodilessEntity();
                    get.accept("/a", "secret");
                    get.accept("/b", "secret");
                    get.accept("/a", "other");

                    assertThatThrownBy(() -> get.accept("/a?page=2", "secret"))
                            .isInstanceOfSatisfying(
                                    RateLimitExceededException.class,
                                    e -> assertThat(e.decision().key())
                                            .startsWith("outbound:api:127.0.0.1:GET:/a:")
                                            .doesNotContain("secret"));
                });
    }

    @Test
    void thePermitIsHeldUntilTheResponseIsClosedOrTheRequestFails() {
        application("concurrency=1").run(context -> {
            RestClient client = upstream.client(context, "api");
            try (ClientHttpResponse open = client.get().uri("/").exchange((request, response) -> response, false)) {
                assertThat(open.getStatusCode().value()).isEqualTo(200);
                assertRejected(() -> status(client));
            }
            assertThatThrownBy(() -> client.get()
                            .uri("http://127.0.0.1:" + RedisProcess.freePort())
                            .retrieve()
                            .toBodilessEntity())
                    .isInstanceOf(ResourceAccessException.class);

            assertThat(status(client)).isEqualTo(200);
        });
    }

    @ParameterizedTest
    @CsvSource({
        "limit=100/1s, 30, 30",
        "concurrency=1, 30, 30",
        "quota=9/day, '', 1",
        "limit=100/1s, 99999999999999999999, 60"
    })
    void theOtherSidePausesTheKeyButNeverForGood(String limit, String retryAfter, int seconds) {
        application(limit).run(context -> {
            RestClient client = upstream.client(context, "api");
            upstream.answers = () -> new Upstream.Answer(429, retryAfter);
            assertThat(status(client)).isEqualTo(429);
            upstream.answers = () -> Upstream.Answer.OK;

            context.getBean(ManualClock.class)
                    .advance(Duration.ofSeconds(seconds).minusMillis(1));
            assertRejected(() -> status(client));
            context.getBean(ManualClock.class).advance(Duration.ofMillis(1));
            assertThat(status(client)).isEqualTo(200);
            assertThat(upstream.arrivals).hasSize(2);
        });
    }

    @Test
    void pausesCanBeSwitchedOff() {
        application("limit=100/1s", "max-pause=0").run(context -> {
            upstream.answers = () -> new Upstream.Answer(429, "30");
            RestClient client = upstream.client(context, "api");
            assertThat(List.of(status(client), status(client))).containsExactly(429, 429);
        });
    }

    @ParameterizedTest
    @ValueSource(strings = {"open", "local"})
    void aPauseThatRedisCannotStoreHoldsOnThisInstance(String onFailure) {
        application("limit=100/1s", "max-wait=1m", "on-failure=" + onFailure)
                .withPropertyValues("rate-limit.redis.url=redis://127.0.0.1:" + RedisProcess.freePort())
                .run(context -> {
                    RestClient client = upstream.client(context, "api");
                    ManualClock clock = context.getBean(ManualClock.class);
                    Instant start = clock.instant();
                    upstream.answers = () -> new Upstream.Answer(429, "30");
                    status(client);
                    assertThat(clock.instant()).isEqualTo(start);

                    status(client);
                    assertThat(clock.instant()).isEqualTo(start.plusSeconds(30));
                });
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            max-wiat=1s | max-wait
            max-wait=soon | max-wait
            max-pause=-1s | max-pause
            on-failure=maybe | on-failure
            bucket-key={user} | no part of an outgoing request
            limit-bean=plans | limit-bean
            bucket-key=host | in braces
            ban=1m | would stop every request
            count=failures | unknown field
            """)
    void aFieldThatMakesNoSenseStopsStartUp(String field, String named) {
        for (boolean enabled : List.of(true, false)) {
            application("limit=1/1s", field)
                    .withPropertyValues("rate-limit.enabled=" + enabled)
                    .run(context -> assertThat(NestedExceptionUtils.getMostSpecificCause(context.getStartupFailure()))
                            .hasMessageContaining("rate-limit.outbound.api")
                            .hasMessageContaining(named));
        }
    }

    @Test
    void anEntryNeedsALimit() {
        application("max-wait=2s")
                .run(context -> assertThat(context).getFailure().rootCause().hasMessageContaining("it has no limit"));
    }

    @Test
    void anUnknownNameListsTheKnownOnes() {
        application("limit=1/1s")
                .run(context -> assertThatThrownBy(() -> upstream.client(context, "apo"))
                        .isInstanceOf(IllegalArgumentException.class)
                        .hasMessageContainingAll("apo", "there are api"));
    }

    @RestController
    static class Front {

        volatile RestClient client;

        @GetMapping("/repos")
        void repos() {
            status(client);
        }
    }

    @Test
    void theApplicationsOwnClientGetsA503AndTheOperatorSeesWhy() {
        try (TestApp app = TestApp.start(
                "management.endpoints.web.exposure.include: ratelimit\nrate-limit.outbound.github.limit: 1/1h",
                Front.class)) {
            app.bean(Front.class).client = upstream.client(app.context(), "github");
            app.get("/repos");
            Reply reply = app.get("/repos");

            assertThat(reply.status()).isEqualTo(503);
            assertThat(reply.header("Retry-After")).isEqualTo("3600");
            assertThat(reply.toString()).doesNotContain("RateLimit", "github");
            assertThat(app.get("/actuator/ratelimit").body())
                    .contains("outbound:github", "every outgoing request: 1/1h");
            assertThat(app.get("/actuator/ratelimit/bucket?key=outbound:github:all")
                            .status())
                    .isEqualTo(200);
            assertThat(app.bean(MeterRegistry.class)
                            .get("throttle.rejected")
                            .tags("rule", "outbound:github", "shadow", "false")
                            .counter()
                            .count())
                    .isEqualTo(1);
        }
    }
}
