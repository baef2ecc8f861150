package dev.ratelimit.spring.internal.web.request;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.ratelimit.internal.text.Keys;
import dev.ratelimit.spring.RequestLimits;
import dev.ratelimit.spring.RequestPlaceholder;
import dev.ratelimit.spring.RequestSignatures;
import dev.ratelimit.spring.testing.Echo;
import dev.ratelimit.spring.testing.Reply;
import dev.ratelimit.spring.testing.TestApp;
import jakarta.servlet.http.HttpServletRequest;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.util.List;
import java.util.Random;
import java.util.stream.Collectors;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.springframework.boot.test.system.CapturedOutput;
import org.springframework.boot.test.system.OutputCaptureExtension;
import org.springframework.context.annotation.Bean;
import org.springframework.web.bind.annotation.PostMapping;
import org.springframework.web.bind.annotation.RequestMapping;
import org.springframework.web.bind.annotation.RequestParam;
import org.springframework.web.bind.annotation.RestController;

@ExtendWith(OutputCaptureExtension.class)
class PlaceholderHttpTest {

    private static TestApp app;

    @RestController
    static class Handlers {

        @RequestMapping("/key/*")
        String key(RequestLimits limits) {
            return limits.decision().orElseThrow().key().split(":", 3)[2];
        }

        @PostMapping("/form/raw")
        String raw(HttpServletRequest request) throws IOException {
            return new String(request.getInputStream().readAllBytes(), StandardCharsets.UTF_8);
        }

        @PostMapping("/form/fields")
        String fields(@RequestParam List<String> name, @RequestParam String other) {
            return name + " " + other;
        }

        @Bean
        RequestPlaceholder plan() {
            return request -> request.getHeader("X-Plan").strip();
        }

        @Bean
        RequestSignatures signatures() {
            return request ->
                    List.of("tenant:" + request.getParameter("t") + ":long", "tenant:" + request.getParameter("t"));
        }
    }

    @BeforeAll
    static void start() {
        app = TestApp.start("""
                rate-limit:
                  headers: draft-8
                  rules:
                    - {path: /key/all, limit: 9/1h, bucket-key: "{method}:{host}:{path}:{param.q}:{plan}"}
                    - {path: /key/secret, limit: 1/1h, bucket-key: "{header.X-Api-Key|cookie.sid}"}
                    - {path: /key/pair, limit: 1/1h, bucket-key: "{header.A}:{header.B}", name: 'päir "1"'}
                    - {path: /key/signature, pattern: "tenant:*", limit: 1/1h}
                    - {path: [/form/*, /key/form], limit: 9/1h, bucket-key: "{form.name}", name: form}
                    - {path: /odd/**, limit: [1/1h, 5/1d], name: odd,
                       bucket-key: "{header.A}{param.a}{form.a}{cookie.a}{path}{host}"}
                """, Handlers.class, Echo.class);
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
    void readsEachPartOfARequest() {
        assertThat(app.get("/key/%61ll?x=1&%71=a+b%3A&q=2", "Host: Example.COM.:81", "X-Plan: gold")
                        .body())
                .isEqualTo("GET:example.com:/key/all:a b%3A:gold");
        assertThat(app.get("/key/signature?t=acme").body()).isEqualTo("tenant:acme");
    }

    @Test
    void theAddressStandsInForAMissingValueAndForABeanThatThrows(CapturedOutput log) {
        assertThat(app.get("/key/all?q=").body()).endsWith(":ip=127.0.0.1:ip=127.0.0.1");
        assertThat(log.getAll()).contains("without the placeholder {plan}");
    }

    @Test
    void credentialsReachNeitherTheStoreNorTheLog(CapturedOutput log) {
        assertThat(app.get("/key/secret", "Cookie: a=b; sid=hunter1").body())
                .isEqualTo("cookie.sid=" + Keys.digest("hunter1"));
        await().until(() -> app.get("/key/secret", "x-api-key: hunter2").status() == 429
                && log.getAll().contains(":header.X-Api-Key=" + Keys.digest("hunter2")));
        assertThat(log.getAll()).doesNotContain("hunter");
    }

    @Test
    void valuesCannotPoseAsEachOther() {
        assertThat(app.get("/key/pair", "A: a:b", "B: c").status()).isEqualTo(200);
        assertThat(app.get("/key/pair", "A: a", "B: b:c").status()).isEqualTo(200);
        Reply rejected = app.get("/key/pair", "A: a", "B: b:c");
        assertThat(rejected.field("violated-policies")).isEqualTo("[p%C3%A4ir %221%22]");
        assertThat(rejected.header("RateLimit")).isEqualTo("\"p%C3%A4ir %221%22\";r=0;t=3600");
    }

    @Test
    void draft8NamesEachLimitAndSendsNoOtherStyle() {
        assertThat(app.get("/odd").headers())
                .containsEntry("RateLimit", "\"odd@3600s\";r=0;t=3600")
                .containsEntry("RateLimit-Policy", "\"odd@3600s\";q=1;w=3600, \"odd@86400s\";q=5;w=86400")
                .doesNotContainKeys("RateLimit-Limit", "X-RateLimit-Limit");
    }

    @Test
    void aFormFieldIsReadAndTheBodyStaysUsable() {
        String form = "other=%C3%A9+x&name=al%69ce&name=b";
        assertThat(app.postForm("/key/form", form).body()).isEqualTo("alice");
        assertThat(app.postForm("/form/raw", form).body()).isEqualTo(form);
        assertThat(app.postForm("/form/fields?name=q", form).body()).isEqualTo("[q, alice, b] é x");
        String huge = "name=a&pad=" + "x".repeat(3_000_000);
        assertThat(app.postForm("/form/raw", huge).body()).hasSameSizeAs(huge);
    }

    @Test
    void aFormFieldIsWhatTheApplicationWouldGet() {
        assertThat(app.postForm("/key/form?name=victim", "name=decoy").body()).isEqualTo("victim");
        String multipart = "--b\r\nContent-Disposition: form-data; name=\"name\"\r\n\r\nbob\r\n--b--\r\n";
        assertThat(app.send("POST", "/key/form", multipart, "Content-Type: multipart/form-data; boundary=b")
                        .body())
                .isEqualTo("bob");
    }

    @Test
    void noInputCausesAnErrorOrEscapesIntoTheLog(CapturedOutput log) {
        String[] pieces = {"%0d%0aFORGED", "%00", "%ff", "%", "%zz", "=", "&", ";", "a=", "*", ":", "+", "x".repeat(400)
        };
        Random random = new Random(6);
        int rejected = 0;
        for (int i = 0; i < 300; i++) {
            String junk = random.ints(1 + random.nextInt(4), 0, pieces.length)
                    .mapToObj(piece -> pieces[piece])
                    .collect(Collectors.joining());
            String[] headers = {
                "A: \"{" + junk,
                "Cookie: a=" + junk,
                "Origin: " + junk,
                "Content-Type: application/x-www-form-urlencoded"
            };
            String target = "/odd/x?a=" + junk.replaceAll("%(zz|ff|00|(?![0-9a-f]{2}))|[&=]", "");
            assertThat(app.send("POST", target, "a=" + junk, headers).status())
                    .as(junk)
                    .isLessThan(500);
            rejected += app.send("POST", target, "a=" + junk, headers).status() == 429 ? 1 : 0;
        }
        assertThat(rejected).isEqualTo(300);
        assertThat(log.getAll()).doesNotContain("\nFORGED");
        assertThat(log.getAll()
                        .lines()
                        .filter(line -> line.contains("' rejected "))
                        .count())
                .isLessThan(150);
    }
}
