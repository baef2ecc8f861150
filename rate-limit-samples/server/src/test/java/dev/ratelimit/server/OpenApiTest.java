package dev.ratelimit.server;

import static dev.ratelimit.server.Server.field;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.ratelimit.internal.json.Json;
import dev.ratelimit.testing.RedisProcess;
import java.net.http.HttpResponse;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;

/** Holds the running service and docs/openapi.yaml together, in both directions. */
class OpenApiTest {

    private static final OpenApi PATHS = OpenApi.FILE.at("paths");
    private static final String KEY = "/rate-limit/{key}";
    private static final String CHECK = KEY + "/check";
    private static final String ONE_A_DAY = "{\"requests\":1,\"window_ms\":86400000}";
    private static final String[] TOKEN = {"Authorization", "Bearer open-sesame"};

    private static RedisProcess redis;
    private static Server server;

    private final Set<String> seen = new TreeSet<>();

    @BeforeAll
    static void start() {
        redis = RedisProcess.start();
        // Under "local" the limiter could answer without Redis, and the service must still own up to the outage.
        server = new Server(
                "rate-limit.api.token=open-sesame",
                "rate-limit.redis.url=" + redis.url(),
                "rate-limit.on-failure=local");
    }

    @AfterAll
    static void stop() {
        server.close();
        redis.close();
    }

    @Test
    void anUnknownRouteGetsTheDocumentedError() {
        HttpResponse<String> response = server.send("POST", "/ratelimit/a/check", "");

        assertThat(response.statusCode()).isEqualTo(404);
        assertThat(field(response, "error")).isEqualTo("not_found");
    }

    @Test
    void everyDocumentedResponseIsGivenAsDescribed() {
        expect(200, "GET", "/health", "", "");
        assertThat(field(expect(200, "GET", "/ready", "", ""), "redis")).isEqualTo("connected");
        expect(200, "POST", KEY, "a", ONE_A_DAY, TOKEN);
        expect(200, "GET", KEY, "a", "", TOKEN);
        expect(200, "POST", CHECK, "a", "", TOKEN);
        expect(429, "POST", CHECK, "a", "", TOKEN);
        expect(200, "DELETE", KEY, "a", "", TOKEN);
        expect(404, "GET", KEY, "a", "", TOKEN);
        expect(404, "DELETE", KEY, "a", "", TOKEN);
        expect(404, "POST", CHECK, "a", "", TOKEN);
        onEveryKeyRoute(400, "invalid_key", "a!", TOKEN);
        onEveryKeyRoute(401, "unauthorized", "a");
        redis.kill();
        try {
            onEveryKeyRoute(500, "redis_error", "a", TOKEN);
            expect(503, "GET", "/ready", "", "");
            expect(200, "GET", "/health", "", "");
            expect(200, "POST", CHECK, "insured", ONE_A_DAY, TOKEN);
            expect(429, "POST", CHECK, "insured", ONE_A_DAY, TOKEN);
        } finally {
            redis.launch();
            await().atMost(Duration.ofSeconds(30))
                    .until(() -> server.send("GET", "/ready", "").statusCode() == 200);
        }

        Set<String> documented = new TreeSet<>();
        for (String path : PATHS.names()) {
            for (String method : PATHS.at(path).names()) {
                PATHS.at(path, method, "responses")
                        .names()
                        .forEach(status -> documented.add(method + " " + path + " " + status));
            }
        }
        assertThat(seen).isEqualTo(documented);
    }

    @Test
    void noOtherMethodIsServed() {
        for (String path : PATHS.names()) {
            for (String method : List.of("GET", "POST", "PUT", "PATCH", "DELETE", "OPTIONS")) {
                int status = server.send(method, path.replace("{key}", "m"), "", TOKEN)
                        .statusCode();
                assertThat(status == 405)
                        .as("%s %s gave %d", method, path, status)
                        .isNotEqualTo(PATHS.at(path).names().contains(method.toLowerCase(Locale.ROOT)));
            }
        }
    }

    @Test
    void documentedRangesAndRequiredFieldsAreTheRealOnes() {
        for (String path : List.of(KEY, CHECK)) {
            OpenApi schema = PATHS.at(path, "post", "requestBody").schema();
            assertThat(schema.at("properties").names()).contains("requests", "window_ms");
            for (String name : schema.at("properties").names()) {
                OpenApi range = schema.at("properties", name);
                assertThat(accepts(path, name, range.number("minimum"))).isTrue();
                assertThat(accepts(path, name, range.number("maximum"))).isTrue();
                assertThat(accepts(path, name, range.number("minimum") - 1)).isFalse();
                assertThat(accepts(path, name, range.number("maximum") + 1)).isFalse();
            }
            schema.list("required")
                    .forEach(name -> assertThat(accepts(path, name, null)).isFalse());
            assertThat(accepts(path, "other", 1L)).isFalse();
        }
    }

    private static boolean accepts(String path, String name, Long value) {
        Map<String, Long> body = new HashMap<>(Map.of("requests", 5L, "window_ms", 5000L));
        body.put(name, value);
        int status = server.send("POST", path.replace("{key}", "range"), Json.write(body), TOKEN)
                .statusCode();
        assertThat(status).isIn(200, 400, 429);
        return status != 400;
    }

    private void onEveryKeyRoute(int status, String error, String key, String... headers) {
        assertThat(List.of(
                        expect(status, "POST", KEY, key, ONE_A_DAY, headers),
                        expect(status, "GET", KEY, key, "", headers),
                        expect(status, "DELETE", KEY, key, "", headers),
                        expect(status, "POST", CHECK, key, "", headers)))
                .extracting(response -> field(response, "error"))
                .containsOnly(error);
    }

    private HttpResponse<String> expect(
            int status, String method, String path, String key, String body, String... headers) {
        HttpResponse<String> response = server.send(method, path.replace("{key}", key), body, headers);
        assertThat(response.statusCode())
                .as("%s %s: %s", method, path, response.body())
                .isEqualTo(status);
        String operation = method.toLowerCase(Locale.ROOT);
        PATHS.at(path, operation, "responses", String.valueOf(status)).verify(response);
        seen.add(operation + " " + path + " " + status);
        return response;
    }
}
