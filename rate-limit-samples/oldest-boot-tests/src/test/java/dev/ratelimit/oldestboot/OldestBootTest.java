package dev.ratelimit.oldestboot;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.ratelimit.RateLimitExceededException;
import dev.ratelimit.spring.OutboundLimits;
import dev.ratelimit.spring.RateLimited;
import dev.ratelimit.spring.testing.Echo;
import dev.ratelimit.spring.testing.Linkage;
import dev.ratelimit.spring.testing.Reply;
import dev.ratelimit.spring.testing.TestApp;
import dev.ratelimit.testing.Eventually;
import dev.ratelimit.testing.RedisProcess;
import io.lettuce.core.RedisClient;
import java.io.IOException;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.springframework.boot.SpringBootVersion;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.PostMapping;
import org.springframework.web.bind.annotation.RequestBody;
import org.springframework.web.bind.annotation.RestController;
import org.springframework.web.client.RestClient;
import reactor.core.publisher.Mono;
import reactor.core.scheduler.Schedulers;

/**
 * The libraries are compiled against a later Boot, so a method that this one lacks shows only when it is called. A
 * limiter that fails lets requests pass, so the tests ask for a 429 and for its bucket in Redis.
 */
class OldestBootTest {

    private static final String JSON = "Content-Type: application/json";
    private static final CompletableFuture<Void> SLOW_REQUEST_BEGAN = new CompletableFuture<>();
    private static final CompletableFuture<Void> SLOW_REQUEST_MAY_END = new CompletableFuture<>();

    private static RedisProcess redis;
    private static TestApp app;

    record Login(String user) {}

    @RestController
    static class Handlers {

        @GetMapping("/annotated")
        @RateLimited("2/1h")
        String annotated() {
            return "ok";
        }

        @PostMapping("/login")
        String login(@RequestBody Login login) {
            return login.user();
        }

        @GetMapping("/busy/slow")
        String slow() {
            SLOW_REQUEST_BEGAN.complete(null);
            SLOW_REQUEST_MAY_END.join();
            return "ok";
        }
    }

    static class Quotes {

        @RateLimited(value = "2/1h", concurrency = 1, key = "all", maxWait = "1s")
        public Mono<String> fetch() {
            return Mono.just("ok");
        }
    }

    @BeforeAll
    static void start() {
        redis = RedisProcess.start();
        app = TestApp.start("""
                management.endpoint.health.show-details: always
                management.endpoints.web.exposure.include: health, ratelimit
                rate-limit:
                  redis.url: %s
                  outbound.self: {limit: 100/1s, concurrency: 1}
                  rules:
                    - {name: upstream, path: /upstream, limit: 1/1h}
                    - {name: rate, path: /rate, limit: 2/1h}
                    - {name: monthly, path: /monthly, quota: 2/month}
                    - {name: busy, path: /busy/*, concurrency: 1}
                    - {name: login, path: /login, limit: 1/1h, bucket-key: "{json.user}"}
                    - {name: watched, path: /watched, limit: 1/1h}
                """.formatted(redis.url()), Handlers.class, Quotes.class, Echo.class);
    }

    @AfterAll
    static void stop() {
        if (app != null) {
            app.close();
        }
        redis.close();
    }

    @Test
    void runsOnTheOldestVersionsThatAreSupported() {
        assertThat(SpringBootVersion.getVersion()).startsWith("3.2.");
        assertThat(RedisClient.class.getPackage().getImplementationVersion()).startsWith("6.3.");
    }

    @Test
    void everyMethodThatTheStarterCallsExists() throws IOException {
        assertThat(Linkage.brokenCalls()).isEmpty();
    }

    @Test
    void aRuleRejects() {
        assertThat(app.statuses(3, "/rate")).containsExactly(200, 200, 429);
        assertInRedis("rule:rate");
    }

    @Test
    void anAnnotationRejects() {
        assertThat(app.statuses(3, "/annotated")).containsExactly(200, 200, 429);
        assertInRedis("annotated");
    }

    @Test
    void eachSubscriptionToAMonoPays() {
        assertThat(app.bean(Quotes.class)
                        .fetch()
                        .onErrorReturn("no")
                        .repeat(2)
                        .subscribeOn(Schedulers.parallel())
                        .toIterable())
                .containsExactly("ok", "ok", "no");
        assertInRedis("Quotes.fetch");
    }

    @Test
    void anOutboundLimitPausesOnA429() {
        RestClient client = RestClient.builder()
                .baseUrl("http://127.0.0.1:" + app.context().getEnvironment().getProperty("local.server.port"))
                .requestInterceptor(app.bean(OutboundLimits.class).interceptor("self"))
                .build();
        Supplier<Integer> call = () -> client.get()
                .uri("/upstream")
                .exchange((request, response) -> response.getStatusCode().value());

        assertThat(List.of(call.get(), call.get())).containsExactly(200, 429);
        assertThatThrownBy(call::get).isInstanceOf(RateLimitExceededException.class);
        assertInRedis("outbound:self");
    }

    @Test
    void aQuotaRejects() {
        assertThat(app.statuses(3, "/monthly")).containsExactly(200, 200, 429);
        assertInRedis("rule:monthly");
    }

    @Test
    void aConcurrencyLimitRejectsWhileItsPermitIsHeld() {
        CompletableFuture<Reply> slow = CompletableFuture.supplyAsync(() -> app.get("/busy/slow"));
        try {
            Eventually.holds("the slow request has begun", SLOW_REQUEST_BEGAN::isDone);
            assertThat(app.get("/busy/quick").status()).isEqualTo(429);
            assertInRedis("rule:busy");
        } finally {
            SLOW_REQUEST_MAY_END.complete(null);
        }
        assertThat(slow.join().status()).isEqualTo(200);
        Eventually.holds("the permit is back", () -> app.get("/busy/quick").status() == 200);
    }

    @Test
    void aJsonKeyRejectsOnlyItsOwnValueAndLeavesTheBodyToTheHandler() {
        assertThat(Stream.of("ann", "ann", "bob").map(user -> logIn(user).status()))
                .containsExactly(200, 429, 200);
        assertThat(logIn("cat").body()).isEqualTo("cat");
        assertInRedis("rule:login");
    }

    @Test
    void healthShowsAWorkingRedisAndNoComplaint() {
        assertThat(app.get("/actuator/health/rateLimit").body())
                .contains("\"status\":\"UP\"", "\"store\":\"redis\"", "\"state\":\"connected\"")
                .doesNotContain("error", "warning");
    }

    /** This Boot has no read-only endpoints of its own. */
    @Test
    void theEndpointCanBeReadButChangesNothing() {
        String key = "rule:watched:ip=127.0.0.1";
        assertThat(app.statuses(2, "/watched")).containsExactly(200, 429);
        assertThat(app.get("/actuator/ratelimit/bucket?key=" + key).field("tokens"))
                .isEqualTo("0");

        Reply reset = app.send("POST", "/actuator/ratelimit/reset", "{\"key\": \"" + key + "\"}", JSON);

        assertThat(reset.status()).isEqualTo(405);
        assertThat(app.get("/watched").status()).isEqualTo(429);
    }

    private static Reply logIn(String user) {
        return app.send("POST", "/login", "{\"user\": \"" + user + "\"}", JSON);
    }

    private static void assertInRedis(String partOfKey) {
        assertThat(redis.commands().keys("*")).anyMatch(key -> key.contains(partOfKey));
    }
}
