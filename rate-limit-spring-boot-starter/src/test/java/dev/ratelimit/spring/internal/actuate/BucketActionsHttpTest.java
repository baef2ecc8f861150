package dev.ratelimit.spring.internal.actuate;

import static dev.ratelimit.spring.internal.actuate.Operator.ENDPOINT;
import static dev.ratelimit.spring.internal.actuate.Operator.JSON;
import static dev.ratelimit.spring.internal.actuate.Operator.values;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.internal.json.Json;
import dev.ratelimit.spring.testing.Echo;
import dev.ratelimit.spring.testing.Reply;
import dev.ratelimit.spring.testing.TestApp;
import java.time.Duration;
import java.util.Map;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.springframework.boot.test.system.CapturedOutput;
import org.springframework.boot.test.system.OutputCaptureExtension;

@ExtendWith(OutputCaptureExtension.class)
class BucketActionsHttpTest {

    private static final String KEY = "rule:api:ip=127.0.0.1";
    private static final String BLOCK = Json.write(Map.of("key", KEY, "duration", "1h"));

    private static TestApp app;
    private static Operator operator;

    @BeforeAll
    static void start() {
        app = TestApp.start("""
                management.endpoints.web.exposure.include: ratelimit
                management.endpoint.ratelimit.access: unrestricted
                rate-limit:
                  rules:
                    - {name: api, path: /api, limit: 3/1h}
                    - {name: login, path: /login, policy: auth}
                    - {name: closed, path: /closed, burst: 0, refill: 0}
                    - {name: trial, path: /counted, limit: 1/1h, shadow: true, bucket-key: "{param.q}"}
                    - {name: counted, path: /counted, limit: 3/1h, bucket-key: "{param.q}"}
                    - {name: %s, path: /long, limit: 1/1h, bucket-key: "{param.q}"}
                """.formatted("long".repeat(25)), Echo.class);
        operator = new Operator(app);
    }

    @AfterAll
    static void stop() {
        app.close();
    }

    @BeforeEach
    void refill() {
        app.refill();
    }

    @Test
    void countsTrafficAndKeepsShadowRejectionsApart() {
        long unmatched = Long.parseLong(operator.overview().field("unmatched"));
        app.statuses(4, "/counted?q=few");
        app.statuses(8, "/counted?q=many");
        app.get("/other");

        Reply overview = operator.overview();

        assertThat(values(overview, "rules.allowed").subList(3, 5)).containsExactly("2", "6");
        assertThat(values(overview, "rules.rejected").subList(3, 5)).containsExactly("0", "6");
        assertThat(values(overview, "rules.shadowRejected").subList(3, 5)).containsExactly("10", "0");
        assertThat(overview.field("unmatched")).isEqualTo(String.valueOf(unmatched + 1));
        assertThat(values(overview, "mostRejected.key"))
                .startsWith("rule:counted:many")
                .contains("rule:counted:few")
                .noneMatch(key -> key.startsWith("shadow:"));
        assertThat(values(overview, "mostShadowRejected.key")).containsExactly("shadow:trial:many", "shadow:trial:few");
        assertThat(values(overview, "mostShadowRejected.count")).containsExactly("7", "3");
    }

    @Test
    void blocksAndUnblocks(CapturedOutput log) {
        operator.change("block", KEY, Map.of("duration", "15m"));
        assertThat(app.get("/api").header("Retry-After")).isEqualTo("900");
        assertThat(values(operator.inspect(KEY), "blockedUntil")).hasSize(1);

        assertThat(operator.change("unblock", KEY, Map.of()).field("changed")).isEqualTo("true");
        assertThat(operator.change("unblock", KEY, Map.of()).field("changed")).isEqualTo("false");

        assertThat(app.get("/api").status()).isEqualTo(200);
        assertThat(log)
                .contains("block 15m by no user from 127.0.0.1, done: " + KEY)
                .contains("unblock by no user from 127.0.0.1, nothing to do: " + KEY);
    }

    @Test
    void movesTokens() {
        assertThat(operator.change("penalize", KEY, Map.of("tokens", 10)).field("tokens"))
                .isEqualTo("3");
        assertThat(app.get("/api").status()).isEqualTo(429);

        assertThat(values(operator.change("reward", KEY, Map.of("tokens", "1")), "bucket.tokens"))
                .containsExactly("1");
        assertThat(app.statuses(2, "/api")).containsExactly(200, 429);

        assertThat(operator.change("reset", KEY, Map.of()).field("tokens")).isEqualTo("3");
        assertThat(operator.inspect(KEY).field("tokens")).isEqualTo("3");
    }

    @Test
    void overridesForATimeWithTheRulesAlgorithm() {
        String key = "policy:auth:ip=127.0.0.1";
        Map<String, String> more = Map.of("limit", "50/1m", "duration", "1h");

        operator.change("override", key, more);
        assertThat(operator.inspect(key).field("limit")).isEqualTo("50/1m sliding window");
        assertThat(app.get("/login").header("RateLimit-Limit")).isEqualTo("50");
        app.advance(Duration.ofHours(1));
        assertThat(app.get("/login").header("RateLimit-Limit")).isEqualTo("5");

        operator.change("override", key, more);
        operator.change("clear-override", key, Map.of());
        assertThat(app.get("/login").header("RateLimit-Limit")).isEqualTo("5");
    }

    @Test
    void findsTheBucketOfAShortenedKey() {
        String target = "/long?q=" + "x".repeat(300);
        app.get(target);
        String key = values(operator.explain("path=" + target), "charges.key").get(0);

        assertThat(operator.change("reset", key, Map.of()).field("tokens")).isEqualTo("1");

        assertThat(app.get(target).status()).isEqualTo(200);
    }

    @Test
    void aKeyCannotForgeALogLine(CapturedOutput log) {
        operator.change("reset", "rule:api:user=x\nforged", Map.of());

        assertThat(log).contains("rule:api:user=x\\u000aforged").doesNotContain("\nforged");
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            block    | {"duration":"1h"}                                      | Give the bucket's key
            block    | {"key":"rule:apis:x","duration":"1h"}                  | No rule in force
            block    | {"key":"api:caller","duration":"1h"}                   | No rule in force
            block    | {"key":"rule:api:127.0.0.1","duration":"1h"}           | No request has this key
            block    | {"key":"KEY"}                                          | give the duration
            block    | {"key":"KEY","duration":15}                            | such as 15m
            block    | {"key":"KEY","duration":"0s"}                          | above 0
            block    | {"key":"KEY","duration":"999999999d"}                  | at most 36500d
            penalize | {"key":"KEY","tokens":-1}                              | whole number
            override | {"key":"KEY","limit":"1/1h"}                           | give the duration
            override | {"key":"KEY","limit":"1/","duration":"1h"}             | Invalid rate
            unblok   | {"key":"KEY"}                                          | unblock
            unblock  | {"key":"rule:closed:ip=127.0.0.1"}                     | hard block
            """)
    void refusesABadChange(String action, String body, String cause) {
        Reply reply = app.send("POST", ENDPOINT + "/" + action, body.replace("KEY", KEY), JSON);

        assertThat(reply.status()).isEqualTo(400);
        assertThat(reply.field("message")).contains(cause);
        assertThat(app.get("/api").header("RateLimit-Remaining")).isEqualTo("2");
    }

    @Test
    void foreignPagesChangeNothing() {
        String inQuery = ENDPOINT + "/block?" + Operator.query("key=" + KEY, "duration=1h");

        assertThat(app.send("POST", inQuery, "").status()).isEqualTo(415);
        assertThat(app.get(inQuery).status()).isEqualTo(404);
        assertThat(app.send("POST", inQuery, BLOCK, "Content-Type: text/plain").status())
                .isEqualTo(415);
        assertThat(app.postForm(inQuery, "a=b").status()).isEqualTo(415);
        assertThat(app.send(
                                "POST",
                                ENDPOINT + "/block",
                                BLOCK,
                                JSON,
                                "Host: rebound.example",
                                "Origin: http://rebound.example")
                        .status())
                .isEqualTo(403);
        assertThat(app.get("/api").status()).isEqualTo(200);

        app.send("POST", ENDPOINT + "/block", BLOCK, JSON, "Origin: http://localhost");
        assertThat(app.get("/api").status()).isEqualTo(429);
    }
}
