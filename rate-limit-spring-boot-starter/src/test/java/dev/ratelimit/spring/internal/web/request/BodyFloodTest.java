package dev.ratelimit.spring.internal.web.request;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.spring.testing.AppProcess;
import dev.ratelimit.testing.Eventually;
import dev.ratelimit.testing.Parallel;
import jakarta.servlet.http.HttpServletRequest;
import java.io.IOException;
import java.io.OutputStream;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.springframework.web.bind.annotation.PostMapping;
import org.springframework.web.bind.annotation.RestController;

/** Sends 400 MB of bodies at once to a server with a heap of 256 MB and the default budget. */
class BodyFloodTest {

    private static final int UPLOADS = 200;
    private static final int SIZE = 2_000_000;
    private static final String JSON = "application/json";

    private static AppProcess app;

    @RestController
    static class Handlers {
        @PostMapping({"/login", "/upload", "/form"})
        long stream(HttpServletRequest request) throws IOException {
            return request.getInputStream().transferTo(OutputStream.nullOutputStream());
        }
    }

    @BeforeAll
    static void start() {
        // The server has more threads than there are uploads, or a login would wait whatever the limiter did.
        app = AppProcess.start(List.of("-Xmx256m", "-XX:+ExitOnOutOfMemoryError"), """
                server.tomcat.threads.max: 220
                rate-limit.rules:
                  - {name: login, path: /login, bucket-key: "{lower(json.email)}", limit: 1/1h}
                  - {name: form, path: /form, bucket-key: "{lower(form.email)}", limit: 1/1h}
                """, Handlers.class);
    }

    @AfterAll
    static void stop() {
        app.close();
    }

    private static int post(String path, String body) {
        return new Upload(app.port(), path, JSON, body.getBytes(UTF_8)).finish();
    }

    /** Returns the statuses of the uploads. A small login is tried twice while all of them are open. */
    private static Queue<Integer> flood(String path, String type, String body, String account) {
        byte[] bytes = body.getBytes(UTF_8);
        Queue<Upload> open = new ConcurrentLinkedQueue<>();
        Parallel.count(UPLOADS, 1, i -> open.add(new Upload(app.port(), path, type, bytes)));

        assertThat(Stream.generate(() -> post("/login", "{\"email\":\"" + account + "\"}"))
                        .limit(2))
                .containsExactly(200, 429);

        Queue<Integer> statuses = new ConcurrentLinkedQueue<>();
        Parallel.count(UPLOADS, 1, i -> statuses.add(open.remove().finish()));
        return statuses;
    }

    private static String padded(String account) {
        return "{\"email\":\"" + account + "\",\"pad\":\"" + "x".repeat(SIZE) + "\"}";
    }

    @Test
    void uploadsToAPathWithoutSuchARuleAllPass() {
        assertThat(flood("/upload", JSON, padded("any"), "ann")).containsOnly(200);
    }

    @Test
    void largeLoginsPastTheBudgetGet503AndPassAfterwards() {
        assertThat(flood("/login", JSON, padded("eve"), "bob")).contains(503).isSubsetOf(200, 429, 503);
        Eventually.holds("the budget is free again", () -> post("/login", padded("cy")) == 200);
        Eventually.holds("a large login is limited", () -> post("/login", padded("cy")) == 429);
    }

    /** Each colon is escaped as three characters, and the Σ makes every character take two bytes. */
    @Test
    void aKeyAsLongAsTheBodyFitsToo() {
        String value = "Σ" + ":".repeat(SIZE);
        assertThat(flood("/login", JSON, "{\"email\":\"" + value + "\"}", "di")).isSubsetOf(200, 429, 503);
        assertThat(flood("/form", "application/x-www-form-urlencoded", "email=" + value, "ed"))
                .isSubsetOf(200, 429, 503);
        Eventually.holds("such a key is limited", () -> post("/login", "{\"email\":\"" + value + "\"}") == 429);
    }
}
