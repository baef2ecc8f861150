package dev.ratelimit.spring.internal.api;

import static dev.ratelimit.spring.internal.api.ApiHttpTest.assertError;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.spring.RateLimitBuckets;
import dev.ratelimit.spring.testing.Echo;
import dev.ratelimit.spring.testing.Reply;
import dev.ratelimit.spring.testing.TestApp;
import java.util.Map;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The service with a token, below a base path, beside an application that Spring Security locks. */
class ApiTokenHttpTest {

    private static final String KEYS = "/app/limits/rate-limit/";
    private static final String TOKEN = "Authorization: Bearer open-sesame";
    private static final String LIMIT = "{\"requests\":20000,\"window_ms\":1000}";

    private static TestApp app;

    @BeforeAll
    static void start() {
        app = TestApp.startSecured("""
                server.servlet.context-path: /app
                rate-limit:
                  api: {enabled: true, token: open-sesame, base-path: limits/, max-requests: 20000}
                  rules:
                    - {name: api, path: /orders, limit: 1/1h, bucket-key: all}
                """, Echo.class);
    }

    @AfterAll
    static void stop() {
        app.close();
    }

    @Test
    void theTokenIsAllThatACallerNeeds() {
        assertThat(app.send("POST", KEYS + "k", LIMIT, TOKEN, "Host: limits.example")
                        .status())
                .isEqualTo(200);
        assertThat(app.get(KEYS + "k", "authorization: bearer  open-sesame").field("capacity"))
                .isEqualTo("20000");
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "Accept: */*",
                "Authorization: Bearer",
                "Authorization: Bearer open",
                "Authorization: Bearer open-sesame2",
                "Authorization: Basic open-sesame"
            })
    void nothingElseWillDo(String header) {
        Reply reply = app.send("POST", KEYS + "locked", LIMIT, header);

        assertError(reply, 401, "unauthorized", "token");
        assertThat(reply.header("WWW-Authenticate")).isEqualTo("Bearer");
        assertThat(app.get(KEYS + "locked", TOKEN).status()).isEqualTo(404);
    }

    @Test
    void onlyTheProbesAreOpen() {
        assertThat(app.get("/app/limits/health").status()).isEqualTo(200);
        assertThat(app.get("/app/limits/ready").status()).isEqualTo(200);
        assertThat(app.get("/app/limits/other", TOKEN).status()).isEqualTo(401);
        assertThat(app.get("/app/health").status()).isEqualTo(401);
    }

    @Test
    void callersCannotTouchTheBucketOfARule() {
        String key =
                app.bean(RateLimitBuckets.class).buckets("api", Map.of()).get(0).key();
        assertThat(app.statuses(2, "/app/orders")).containsExactly(401, 429);

        assertThat(app.get(KEYS + key, TOKEN).status()).isEqualTo(404);
        assertThat(app.send("POST", KEYS + key, LIMIT, TOKEN).status()).isEqualTo(200);
        assertThat(app.send("DELETE", KEYS + key, "", TOKEN).status()).isEqualTo(200);

        assertThat(app.get("/app/orders").status()).isEqualTo(429);
    }
}
