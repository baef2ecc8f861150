package dev.ratelimit.spring.internal.web.route;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.spring.testing.TestApp;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.springframework.boot.test.system.CapturedOutput;
import org.springframework.boot.test.system.OutputCaptureExtension;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.RestController;

@ExtendWith(OutputCaptureExtension.class)
class ApiVersionHttpTest {

    @RestController
    static class Versioned {
        @GetMapping(path = "/api/{version}/x", version = "1")
        void first() {}
    }

    @Test
    void aRuleThatSpellsOutAVersionIsToldThePatternThatCoversEverySpelling(CapturedOutput output) {
        try (TestApp app = TestApp.start("""
                spring.mvc.apiversion.use.path-segment: 1
                rate-limit:
                  rules:
                    - {name: spelt, path: /api/v1/**, limit: 9/1h, group: other}
                    - {name: advised, path: "/api/{version}/**", limit: 1/1h}
                """, Versioned.class)) {
            assertThat(output.getAll()).containsOnlyOnce("of the API version").contains("write /api/{version}/**");
            assertThat(app.get("/api/v1/x").status()).isEqualTo(200);
            assertThat(app.get("/api/1.0/x").status()).isEqualTo(429);
        }
    }
}
