package dev.ratelimit.spring.internal.web.request;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.spring.testing.Echo;
import dev.ratelimit.spring.testing.Reply;
import dev.ratelimit.spring.testing.TestApp;
import java.util.Random;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.RestController;
import org.springframework.web.servlet.config.annotation.PathMatchConfigurer;
import org.springframework.web.servlet.config.annotation.WebMvcConfigurer;
import org.springframework.web.util.pattern.PathPatternParser;

class PathHttpTest {

    private static final String RULES = """
            server.servlet.context-path: /app
            rate-limit:
              exclude-paths: /health
              rules:
                - {name: public, path: /public/**, exempt: true}
                - {name: users, path: "/users/{id}", limit: 3/1h}
                - {name: orders, path: "/orders/{id}", bucket-key: "{var.id}", limit: 1/1h}
                - {name: reads, path: /reads, methods: GET, limit: 1/1h}
                - {name: x, path: [/api/x, /café], limit: 1/1h}
                - {name: files, path: /files/**, limit: 1/1h}
            """;

    private static TestApp app;

    @RestController
    static class Handlers {
        @GetMapping({"/api/x", "/café", "/files/**"})
        String guarded() {
            return "guarded";
        }
    }

    static class AnyCase implements WebMvcConfigurer {
        @Override
        public void configurePathMatch(PathMatchConfigurer configurer) {
            PathPatternParser parser = new PathPatternParser();
            parser.setCaseSensitive(false);
            configurer.setPatternParser(parser);
        }
    }

    @BeforeAll
    static void start() {
        app = TestApp.start(RULES, Handlers.class, Echo.class);
    }

    @AfterAll
    static void stop() {
        app.close();
    }

    @BeforeEach
    void refill() {
        app.refill();
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "/app/api/x",
                "/app/%61pi/x",
                "/app/api/x/",
                "/app/api/x;a=b",
                "/app/api;/x",
                "/app/caf%c3%a9",
                "/app/api/./x",
                "/app/public/../api/x",
                "/app/files/../public/a",
                "/app/files/../health"
            })
    void anotherSpellingIsRejectedToo(String path) {
        app.get("/app/api/x");
        app.get("/app/files/a");
        assertThat(app.get(path).status()).isEqualTo(429);
    }

    @Test
    void noSpellingReachesAnExhaustedHandler() {
        assertThat(app.get("/app/api/x").body()).isEqualTo("guarded");
        assertThat(app.get("/app/files/a").body()).isEqualTo("guarded");
        String[] starts = {
            "/app/", "/app/", "/app/", "/%61pp/", "//app/", "/app;a/", "/x/../app/", "http://localhost/app/"
        };
        String[] parts = {
            "api/x", "api", "%61pi", "x", "x;", "files", "f%69les", "public", "health", "..", "%2e%2e", ".", "", "..;"
        };
        Random random = new Random(5);
        int rejected = 0;
        for (int i = 0; i < 1000; i++) {
            String path = random.ints(1 + random.nextInt(4), 0, parts.length)
                    .mapToObj(part -> parts[part])
                    .collect(Collectors.joining("/", starts[random.nextInt(starts.length)], ""));
            Reply reply = app.get(path);
            assertThat(reply.body()).as(path).isNotEqualTo("guarded");
            rejected += reply.status() == 429 ? 1 : 0;
        }
        assertThat(rejected).isGreaterThan(50);
    }

    @Test
    void aPatternHasOneBudgetUnlessTheKeyNamesItsVariable() {
        assertThat(IntStream.range(0, 4).map(id -> app.get("/app/users/" + id).status()))
                .containsExactly(200, 200, 200, 429);
        assertThat(Stream.of("1", "2", "%31")
                        .map(id -> app.get("/app/orders/" + id).status()))
                .containsExactly(200, 200, 429);
    }

    @Test
    void getCoversHeadOnly() {
        app.get("/app/reads");
        assertThat(app.send("HEAD", "/app/reads", "").status()).isEqualTo(429);
        assertThat(app.send("POST", "/app/reads", "").status()).isEqualTo(200);
    }

    @Test
    void rulesIgnoreCaseWhereRoutingDoes() {
        try (TestApp anyCase = TestApp.start(RULES, Handlers.class, AnyCase.class)) {
            assertThat(anyCase.get("/app/API/x").body()).isEqualTo("guarded");
            assertThat(anyCase.get("/app/api/X").status()).isEqualTo(429);
        }
    }
}
