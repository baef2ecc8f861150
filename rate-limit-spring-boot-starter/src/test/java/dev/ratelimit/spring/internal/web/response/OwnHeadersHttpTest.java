package dev.ratelimit.spring.internal.web.response;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.spring.testing.Reply;
import dev.ratelimit.spring.testing.TestApp;
import jakarta.servlet.http.HttpServletResponse;
import java.io.IOException;
import java.util.List;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.springframework.http.ResponseEntity;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.RestController;

class OwnHeadersHttpTest {

    private static TestApp app;

    @RestController
    static class Gateway {
        @GetMapping({"/own/entity", "/several"})
        ResponseEntity<String> entity() {
            return ResponseEntity.ok().header("x-ratelimit-limit", "5000").body("relayed");
        }

        @GetMapping("/own/late")
        void late(HttpServletResponse response) throws IOException {
            response.getWriter().write("relayed");
            response.setIntHeader("X-RateLimit-Limit", 5000);
        }

        @GetMapping("/own/error")
        void error(HttpServletResponse response) throws IOException {
            response.addHeader("X-RateLimit-Limit", "5000");
            response.sendError(502);
        }

        @GetMapping("/own/draft")
        void draft(HttpServletResponse response) {
            response.addHeader("RateLimit", "\"upstream\";r=1");
        }
    }

    @BeforeAll
    static void start() {
        app = TestApp.start("""
                rate-limit:
                  headers: draft-8, split, legacy
                  rules:
                    - {name: own, path: "/own/**", bucket-key: "{ip}", limit: 100/1h}
                    - {name: api, path: /several, bucket-key: "{ip}", limit: "1/1m, 1/1h, 9/1d"}
                """, Gateway.class);
    }

    @AfterAll
    static void stop() {
        app.close();
    }

    @Test
    void aStyleThatTheHandlerSetsIsItsAlone() {
        for (String how : List.of("entity", "late", "error")) {
            Reply reply = app.get("/own/" + how);
            assertThat(reply.headers())
                    .as(how)
                    .containsEntry("X-RateLimit-Limit", "5000")
                    .containsEntry("RateLimit-Limit", "100")
                    .containsEntry("RateLimit-Policy", "\"own\";q=100;w=3600");
            assertThat(reply.headers().keySet())
                    .as(how)
                    .filteredOn(name -> name.regionMatches(true, 0, "X-Rate", 0, 6))
                    .hasSize(1);
        }
        assertThat(app.get("/own/late").body()).isEqualTo("relayed");
        assertThat(app.get("/own/draft").headers())
                .containsEntry("RateLimit", "\"upstream\";r=1")
                .containsEntry("X-RateLimit-Limit", "100")
                .doesNotContainKey("RateLimit-Policy");
    }

    @Test
    void draft8NamesTheViolatedPoliciesAsItsHeadersDo() {
        assertThat(app.get("/several").status()).isEqualTo(200);
        Reply rejected = app.get("/several");
        assertThat(rejected.field("type")).isEqualTo("https://iana.org/assignments/http-problem-types#quota-exceeded");
        assertThat(rejected.field("violated-policies")).isEqualTo("[api@3600s, api@60s]");
        assertThat(rejected.header("RateLimit-Policy")).contains("\"api@3600s\";", "\"api@60s\";", "\"api@86400s\";");
        assertThat(rejected.header("X-RateLimit-Limit")).isEqualTo("1");
    }
}
