package dev.ratelimit.spring;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.spring.testing.Echo;
import dev.ratelimit.spring.testing.Gathering;
import dev.ratelimit.spring.testing.Reply;
import dev.ratelimit.spring.testing.TestApp;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.springframework.http.ResponseEntity;
import org.springframework.web.bind.annotation.PostMapping;
import org.springframework.web.bind.annotation.RequestBody;
import org.springframework.web.bind.annotation.RestController;

/** Tries the rules of some guides harder than their own commands do. */
class RecipesTest {

    @RestController
    static class Site {
        record Login(String email, String password) {}

        @PostMapping("/api/login")
        ResponseEntity<String> login(@RequestBody Login login) {
            return ResponseEntity.status(login.password().equals("right") ? 200 : 401)
                    .body(login.email());
        }
    }

    private static TestApp recipe(String ruleName) {
        return TestApp.start(Docs.recipe(ruleName), Site.class, Echo.class, Gathering.class);
    }

    @Test
    void loginProtectionSeesThroughSpellingsAndBansAnAddress() {
        try (TestApp app = recipe("login-by-account")) {
            assertThat(Stream.of("ann", "Ann", "+ann", "ANN+", "aNN", "anN", "bob")
                            .map(name -> app.postForm("/login?status=401", "username=" + name)
                                    .status()))
                    .containsExactly(401, 401, 401, 401, 401, 429, 401);
            app.bean(RateLimitBuckets.class)
                    .bucket("login-by-account", Map.of("form.username", "Ann"))
                    .reset();
            assertThat(app.postForm("/login", "username=ann").status()).isEqualTo(200);

            for (int failures = 6; failures < 20; failures++) {
                assertThat(app.postForm("/login?status=401", "username=user" + failures)
                                .status())
                        .isEqualTo(401);
            }
            assertThat(app.postForm("/login", "username=eve").header("Retry-After"))
                    .isEqualTo("900");
        }
    }

    @Test
    void aJsonLoginHasTheSameProtection() {
        try (TestApp app = recipe("json-login-by-account")) {
            assertThat(Stream.of("ann", "Ann", " ann", "ANN\\t", "\\u0041nn", "anN", "bob")
                            .map(name -> logIn(app, name, "wrong").status()))
                    .containsExactly(401, 401, 401, 401, 401, 429, 401);
            app.bean(RateLimitBuckets.class)
                    .bucket("json-login-by-account", Map.of("json.email", "Ann"))
                    .reset();
            for (int i = 0; i < 6; i++) {
                assertThat(logIn(app, "Ann", "right").body()).isEqualTo("Ann");
            }

            // The account's 429 came at a later point than the address rule, and neither counts nor puts the ban off.
            for (int failures = 6; failures < 20; failures++) {
                assertThat(logIn(app, "user" + failures, "wrong").status()).isEqualTo(401);
            }
            assertThat(logIn(app, "eve", "right").header("Retry-After")).isEqualTo("900");
        }
    }

    private static Reply logIn(TestApp app, String email, String password) {
        String body = "{\"email\":\"" + email + "\",\"password\":\"" + password + "\"}";
        return app.send("POST", "/api/login", body, "Content-Type: application/json");
    }

    @Test
    void aScannerIsBannedAndABusyClientIsNot() {
        try (TestApp app = recipe("scanners")) {
            assertThat(app.bean(Gathering.class).gather(30, () -> app.get("/together")))
                    .allMatch(reply -> reply.body().equals("together") && reply.header("RateLimit") == null);

            assertThat(app.statuses(20, "/wp-admin?status=404")).containsOnly(404);
            Reply banned = app.get("/");
            assertThat(banned.status()).isEqualTo(403);
            assertThat(banned.headers()).containsEntry("Retry-After", "3600").doesNotContainKey("RateLimit");
        }
    }
}
