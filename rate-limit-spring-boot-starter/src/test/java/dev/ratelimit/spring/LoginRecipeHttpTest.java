package dev.ratelimit.spring;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.spring.internal.StartupWarnings;
import dev.ratelimit.spring.testing.BothStores;
import dev.ratelimit.spring.testing.BothStores.OnEach;
import dev.ratelimit.spring.testing.Echo;
import dev.ratelimit.spring.testing.Gathering;
import dev.ratelimit.spring.testing.Logins;
import dev.ratelimit.spring.testing.Reply;
import dev.ratelimit.spring.testing.TestApp;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import java.util.stream.Stream;

/** Runs the recipe for logins in front of a plan, with a customer who is busy and a stranger who guesses. */
class LoginRecipeHttpTest extends BothStores {

    LoginRecipeHttpTest() {
        super(TestApp::startSecured, Docs.recipe("logins"), Logins.class, Gathering.class, Echo.class);
    }

    private static long failuresLeft(TestApp app) {
        return app.bean(RateLimitBuckets.class)
                .bucket("logins", Map.of("ip", "127.0.0.1"))
                .state()
                .tokens();
    }

    @OnEach
    void fiftyValidCallsInProgressAllPassAndAreToldOfThePlan(TestApp app) {
        for (String credential : List.of(
                Logins.basic("ann", "right"), "Authorization: Bearer right", "X-Api-Key: right", Logins.session(app))) {
            app.advance(Duration.ofSeconds(1));
            assertThat(app.bean(Gathering.class).gather(50, () -> app.get("/api/together", credential)))
                    .as(credential)
                    .allSatisfy(reply -> {
                        assertThat(reply.body()).isEqualTo("together");
                        assertThat(reply.header("RateLimit-Policy")).isEqualTo("100;w=1, 100000;w=2592000");
                    });
            assertThat(failuresLeft(app)).isEqualTo(10);
        }
    }

    @OnEach
    void theyAlsoPassThroughTheLastToken(TestApp app) {
        assertThat(app.statuses(9, "/api/a", "X-Api-Key: typo")).containsOnly(401);

        assertThat(app.bean(Gathering.class).gather(50, () -> app.get("/api/together", "X-Api-Key: right")))
                .allMatch(reply -> reply.body().equals("together"));
    }

    @OnEach
    void nobodyGivesUpInALongLineThatMoves(TestApp app) {
        app.statuses(9, "/api/a", "X-Api-Key: typo");

        assertThat(Gathering.atOnce(180, () -> app.get("/public", "X-Api-Key: right")))
                .allMatch(reply -> reply.status() == 200);
    }

    @OnEach
    void guessesInParallelGetExactlyTheLimitWhetherLoggedInOrNot(TestApp app) {
        List<Function<String, Reply>> ways = List.of(
                cookie -> app.get("/api/a", cookie, Logins.basic("bob", "wrong")),
                cookie -> app.get("/api/a", cookie, "Authorization: Bearer wrong"),
                cookie -> app.get("/api/a", cookie, "X-Api-Key: wrong"),
                cookie -> app.send(
                        "POST",
                        "/login",
                        "username=bob&password=wrong",
                        cookie,
                        "Content-Type: application/x-www-form-urlencoded"));
        for (Function<String, Reply> guess : ways) {
            for (boolean loggedIn : List.of(false, true)) {
                app.advance(Duration.ofDays(3));
                String cookie = loggedIn ? Logins.session(app) : "Cookie: a=b";
                app.bean(Logins.class).guesses.set(0);

                List<Reply> replies = Gathering.atOnce(40, () -> guess.apply(cookie));

                assertThat(app.bean(Logins.class).guesses).hasValue(10);
                assertThat(replies)
                        .filteredOn(reply -> reply.status() == 429)
                        .hasSize(30)
                        .allMatch(reply -> reply.header("Retry-After").equals("900")
                                && reply.header("RateLimit-Limit").equals("10"));
            }
        }
    }

    @OnEach
    void aChallengeBeforeEachCallIsFreeAndAnyOther401IsNot(TestApp app) {
        for (int i = 0; i < 15; i++) {
            assertThat(app.get("/api/a", "Cookie: theme=dark", "Content-Type: application/json")
                            .status())
                    .isEqualTo(401);
            assertThat(app.get("/api/a", Logins.basic("ann", "right")).status()).isEqualTo(200);
        }
        assertThat(failuresLeft(app)).isEqualTo(10);

        app.get("/api/a?access_token=guess");
        app.get("/api/a", "X-Auth: guess");
        app.send("POST", "/api/a", "guess");
        assertThat(failuresLeft(app)).isEqualTo(7);
    }

    @OnEach
    void aHandlersOwn401TakesTheTokenAgainAndDrawsOneWarning(TestApp app) {
        assertThat(app.statuses(11, "/api/a?status=401", "X-Api-Key: right")).endsWith(401, 429);

        assertThat(app.bean(StartupWarnings.class).all())
                .filteredOn(warning -> warning.contains("rule 'logins'"))
                .singleElement()
                .asString()
                .contains("'count: failures'");
    }

    @OnEach
    void theQuotaBillsOnlyWhatWorked(TestApp app) {
        Stream.of(200, 500, 404, 201).forEach(status -> app.get("/api/a?status=" + status, "X-Api-Key: right"));

        assertThat(app.bean(RateLimitBuckets.class).buckets("plan", Map.of("user", "ann")))
                .extracting(bucket -> bucket.state().tokens())
                .containsExactly(96L, 99_998L);
    }
}
