package dev.ratelimit.spring.internal.api;

import static java.nio.charset.StandardCharsets.UTF_16;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.ManualClock;
import dev.ratelimit.spring.testing.Reply;
import dev.ratelimit.spring.testing.TestApp;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** The service without a token, in an application whose JSON settings, rules and security would spoil it if they could. */
class ApiHttpTest {

    private static final String TEN_A_MINUTE = "{\"requests\": 10, \"window_ms\": 60000}";
    private static final int THREADS = 4;

    private static TestApp app;

    private long now;

    @BeforeAll
    static void start() {
        app = TestApp.startSecured("""
                spring.jackson:
                  property-naming-strategy: UPPER_CAMEL_CASE
                  serialization.wrap-root-value: true
                server:
                  forward-headers-strategy: framework
                  tomcat.threads: {max: %d, min-spare: 1}
                rate-limit:
                  api.enabled: true
                  rules:
                    - limit: 1/1h
                """.formatted(THREADS));
    }

    @AfterAll
    static void stop() {
        app.close();
    }

    @BeforeEach
    void configureKey() {
        now = app.bean(ManualClock.class).instant().getEpochSecond();
        app.send("DELETE", "/rate-limit/k", "");
        app.send("POST", "/rate-limit/k", TEN_A_MINUTE);
    }

    @Test
    void reportsHealthAndReadiness() {
        Reply health = app.get("/health");

        assertThat(health.field("status")).isEqualTo("healthy");
        assertThat(health.field("timestamp"))
                .isEqualTo(app.bean(ManualClock.class).instant().toString());
        assertThat(app.get("/ready").body()).isEqualTo("{\"status\":\"ready\",\"redis\":\"not_configured\"}");
    }

    @Test
    void configuresReadsAndDeletesAKey() {
        assertThat(app.send("POST", "/rate-limit/user%3A42", "{\"requests\":30,\"window_ms\":60000}")
                        .body())
                .isEqualTo("{\"status\":\"success\",\"message\":\"Rate limit configured\",\"key\":\"user:42\","
                        + "\"requests\":30,\"window_ms\":60000}");
        assertThat(app.send("POST", "/rate-limit/user:42/check", "{\"tokens\":4}")
                        .body())
                .isEqualTo("{\"allowed\":true,\"remaining\":26,\"reset_time\":" + (now + 8) + "}");
        assertThat(app.get("/rate-limit/user:42").body())
                .isEqualTo("{\"key\":\"user:42\",\"capacity\":30,\"refill_rate\":0.5,\"remaining\":26,\"reset_time\":"
                        + (now + 8) + "}");
        assertThat(app.send("DELETE", "/rate-limit/user:42", "").body())
                .isEqualTo("{\"status\":\"success\",\"message\":\"Rate limit deleted\",\"key\":\"user:42\"}");

        assertError(app.get("/rate-limit/user:42"), 404, "not_found", "user:42");
        assertError(app.send("DELETE", "/rate-limit/user:42", ""), 404, "not_found", "user:42");
        assertError(app.send("POST", "/rate-limit/user:42/check", ""), 404, "not_found", "user:42");
    }

    @Test
    void rejectsPastTheLimitUntilTheAdvertisedTime() {
        List<Reply> checks = IntStream.range(0, 15).mapToObj(i -> check()).toList();

        assertThat(checks.subList(0, 10)).extracting(Reply::status).containsOnly(200);
        assertThat(checks.subList(10, 15)).allSatisfy(rejected -> {
            assertError(rejected, 429, "rate_limit_exceeded", "over its limit");
            assertThat(rejected.body()).endsWith("\"retry_after_seconds\":6,\"limit\":10,\"window_ms\":60000}");
            assertThat(rejected.headers())
                    .containsEntry("Retry-After", "6")
                    .containsEntry("X-RateLimit-Limit", "10")
                    .containsEntry("X-RateLimit-Remaining", "0")
                    .containsEntry("X-RateLimit-Reset", String.valueOf(now + 60))
                    .containsEntry("X-RateLimit-Window", "60000");
        });
        app.advance(Duration.ofSeconds(5));
        assertThat(check().status()).isEqualTo(429);
        app.advance(Duration.ofSeconds(1));
        assertThat(check().status()).isEqualTo(200);
    }

    @Test
    void neitherConfiguringAgainNorACheckWithALimitRefillsAKey() {
        app.send("POST", "/rate-limit/k/check", "{\"tokens\":8}");

        app.send("POST", "/rate-limit/k", "{\"requests\":20,\"window_ms\":60000}");
        Reply check = app.send("POST", "/rate-limit/k/check", "{\"requests\":500,\"window_ms\":1000}");

        assertThat(check.headers())
                .containsEntry("X-RateLimit-Limit", "20")
                .containsEntry("X-RateLimit-Remaining", "1");
    }

    @Test
    void onlyAKeyThatACheckCreatedExpires() {
        app.send("POST", "/rate-limit/passing/check", TEN_A_MINUTE);

        app.advance(Duration.ofHours(23));
        assertThat(app.send("POST", "/rate-limit/passing/check", "").status()).isEqualTo(200);
        app.advance(Duration.ofHours(23));
        assertThat(app.get("/rate-limit/passing").status()).isEqualTo(200);
        app.advance(Duration.ofHours(2));

        assertThat(app.get("/rate-limit/passing").status()).isEqualTo(404);
        assertThat(remaining()).isEqualTo("10");
    }

    @Test
    void saysWhenTheTokensCanNeverFit() {
        assertError(
                app.send("POST", "/rate-limit/k/check", "{\"tokens\":11}"), 429, "rate_limit_exceeded", "never fit");
        assertThat(remaining()).isEqualTo("10");
    }

    @ParameterizedTest
    @ValueSource(strings = {" \n", "{}", "{\"tokens\":null}", "{\"tokens\":1.0}", "\uFEFF{\"tokens\":1}"})
    void takesOneTokenHoweverThatIsWritten(String body) {
        Reply response =
                app.send("POST", "/rate-limit/k/check", body, "Content-Type: application/x-www-form-urlencoded");

        assertThat(response.field("remaining")).isEqualTo("9");
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            k       | ''                                      | requests must be a whole number from 1 to 10000, but is missing
            k       | {"requests":5}                          | window_ms must be
            k       | {"requests":"5","window_ms":1000}       | but is "5"
            k       | {"requests":1.5,"window_ms":1000}       | but is 1.5
            k       | {"requests":1e999,"window_ms":1000}     | requests must be
            k       | {"requests":5,"window_ms":true}         | but is true
            k       | {"requests":5,"windowMs":1000}          | Unknown field 'windowMs'
            k       | {"requests":5,"requests":6}             | no key twice
            k       | {"requests":5,                          | not valid JSON
            k       | requests=5&window_ms=1000               | not valid JSON
            k       | [5, 1000]                               | must be a JSON object
            k/check | {"tokens":0}                            | tokens must be
            k/check | {"tokens":-3}                           | tokens must be
            k/check | {"tokens":18446744073709551617}         | tokens must be
            k/check | {"token":3}                             | Unknown field 'token'
            k/check | {"window_ms":1000}                      | requests must be
            """)
    void refusesABadBodyAndChangesNothing(String path, String body, String cause) {
        assertError(app.send("POST", "/rate-limit/" + path, body), 400, "validation_error", cause);
        assertThat(remaining()).isEqualTo("10");
    }

    @Test
    void namesTheEncodingOfABodyInUtf16() {
        assertError(
                app.send("POST", "/rate-limit/k", new String(TEN_A_MINUTE.getBytes(UTF_16), UTF_8)),
                400,
                "validation_error",
                "UTF-16");
    }

    @ParameterizedTest
    @ValueSource(strings = {"", "a%20b", "k;x=1", "k+", "%C3%A9", "%256B", "k%0A", "%3Cb%3E"})
    void refusesABadKey(String key) {
        assertError(app.send("POST", "/rate-limit/" + key + "/check", TEN_A_MINUTE), 400, "invalid_key", "1 to 256");
    }

    @Test
    void keepsTheLongestKeysApart() {
        String start = "x".repeat(255);

        assertThat(app.send("POST", "/rate-limit/" + start + "a", TEN_A_MINUTE).status())
                .isEqualTo(200);
        assertThat(app.get("/rate-limit/" + start + "b").status()).isEqualTo(404);
        assertError(app.get("/rate-limit/" + start + "ab"), 400, "invalid_key", "1 to 256");
    }

    @Test
    void answersOtherRoutesAndMethodsInJson() {
        assertError(app.send("POST", "/rate-limit/k/other", ""), 404, "not_found", "no route");
        Reply wrongMethod = app.get("/rate-limit/k/check");
        assertError(wrongMethod, 405, "method_not_allowed", "POST");
        assertThat(wrongMethod.headers()).containsEntry("Allow", "POST");
    }

    @Test
    void refusesAnOversizedBodyWithoutWaitingForIt() throws IOException {
        OpenRequest declared = new OpenRequest(app, "/rate-limit/k", "Content-Length: 1000000000");
        OpenRequest chunked = new OpenRequest(app, "/rate-limit/k", "Transfer-Encoding: chunked");

        chunked.write("2000\r\n" + " ".repeat(0x1800));

        assertError(declared.reply(), 400, "validation_error", "larger than 4096 bytes");
        assertError(chunked.reply(), 400, "validation_error", "larger than 4096 bytes");
    }

    @Test
    void readsAChunkedBodyAndNoBodyAtAll() throws IOException {
        OpenRequest chunked = new OpenRequest(app, "/rate-limit/k/check", "Transfer-Encoding: chunked");

        chunked.write("5\r\n{\"tok\r\n").write("7\r\nens\":3}\r\n0\r\n\r\n");

        assertThat(chunked.reply().field("remaining")).isEqualTo("7");
        assertThat(new OpenRequest(app, "/rate-limit/k/check", "Accept: text/html")
                        .reply()
                        .field("remaining"))
                .isEqualTo("6");
    }

    @Test
    void slowBodiesHoldNoThreadAndRunOutOfTime() throws IOException {
        List<OpenRequest> slow = new ArrayList<>();
        for (int i = 0; i < 3 * THREADS; i++) {
            slow.add(new OpenRequest(app, "/rate-limit/k/check", "Content-Length: 12").write("{\"tok"));
        }

        assertThat(remaining()).isEqualTo("10");
        assertThat(slow.remove(0).write("ens\":3}").reply().field("remaining")).isEqualTo("7");
        for (OpenRequest request : slow) {
            assertError(request.reply(), 400, "validation_error", "within 5 seconds");
        }
        assertThat(remaining()).isEqualTo("7");
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "Origin: https://pages.example",
                "Origin: null",
                "Origin: http://localhost:3000",
                "Referer: http://localhost.pages.example/",
                "Sec-Fetch-Site: cross-site",
                "Sec-Fetch-Site: same-site",
                "Host: rebound.example:8080|Origin: http://rebound.example:8080",
                "Host: 127.0.0.1.rebound.example",
                "Host: rebound.example|X-Forwarded-Host: localhost",
                "X-Forwarded-For: 192.0.2.7",
                "X-Real-IP: 192.0.2.7"
            })
    void foreignPagesAndProxiedRequestsChangeNothing(String lines) {
        String[] headers = lines.split("\\|", -1);

        assertThat(List.of(
                        app.send("POST", "/rate-limit/k/check", "", headers),
                        app.send("POST", "/rate-limit/k", "{\"requests\":1,\"window_ms\":1000}", headers),
                        app.get("/rate-limit/k", headers),
                        app.send("DELETE", "/rate-limit/k", "", headers)))
                .allSatisfy(response -> assertError(response, 401, "unauthorized", "rate-limit.api.token"));
        assertThat(remaining()).isEqualTo("10");
    }

    @ParameterizedTest
    @ValueSource(strings = {"Host: [::1]:8080", "Host: 127.0.0.1", "Origin: http://localhost", "Sec-Fetch-Mode: cors"})
    void admitsProgramsOnThisMachine(String header) {
        assertThat(app.send("POST", "/rate-limit/k/check", "", header).status()).isEqualTo(200);
    }

    private static Reply check() {
        return app.send("POST", "/rate-limit/k/check", "");
    }

    private static String remaining() {
        return app.get("/rate-limit/k").field("remaining");
    }

    static void assertError(Reply response, int status, String error, String cause) {
        assertThat(response.status()).as(response.body()).isEqualTo(status);
        assertThat(response.field("error")).isEqualTo(error);
        assertThat(response.field("message")).contains(cause);
    }
}
