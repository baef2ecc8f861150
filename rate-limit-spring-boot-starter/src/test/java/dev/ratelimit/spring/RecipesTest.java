package dev.ratelimit.spring;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.Limit;
import dev.ratelimit.ManualClock;
import dev.ratelimit.spring.testing.Echo;
import dev.ratelimit.spring.testing.Gathering;
import dev.ratelimit.spring.testing.Reply;
import dev.ratelimit.spring.testing.TestApp;
import jakarta.servlet.Filter;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletRequestWrapper;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.springframework.context.annotation.Bean;
import org.springframework.http.ResponseEntity;
import org.springframework.web.bind.annotation.PostMapping;
import org.springframework.web.bind.annotation.RequestBody;
import org.springframework.web.bind.annotation.RestController;

/** Runs the recipes: their configuration is read from the page, and their code is held to the page by DocsTest. */
class RecipesTest {

    record Customer(long perSecond, long perMonth, long atOnce, Instant billedSince) {}

    interface Customers {
        Customer find(String name);
    }

    static class Beans {
        @Bean
        Customers customers() {
            return name -> "acme".equals(name) ? new Customer(50, 4, 10, Instant.parse("2020-01-15T00:00:00Z")) : null;
        }

        @Bean
        LimitProvider customerLimits(Customers customers) {
            return request -> {
                Customer customer = customers.find(request.getRemoteUser());
                if (customer == null) {
                    return null;
                }
                return List.of(
                        Limit.tokenBucket(customer.perSecond(), Duration.ofSeconds(1)),
                        Limit.quota(customer.perMonth() + "/month").startingAt(customer.billedSince()),
                        Limit.concurrency(customer.atOnce()));
            };
        }

        @Bean
        RequestPlaceholder plan() {
            return request -> request.isUserInRole("PRO") ? "pro" : "free";
        }

        @Bean
        RequestCost promptSize() {
            return request -> 500 + Math.max(0, request.getContentLengthLong()) / 4;
        }

        @Bean
        RejectionHandler rejectionHandler() {
            return (request, response, rejection) -> {
                response.setContentType("application/json");
                response.getWriter().write("{\"wait\":" + rejection.retryAfter().toSeconds() + "}");
            };
        }
    }

    @RestController
    static class Site {

        record Completion(String text, long totalTokens) {}

        private static Completion complete(String prompt) {
            return new Completion(prompt, 101_000);
        }

        @PostMapping("/chat")
        String chat(@RequestBody String prompt, RequestLimits limits) {
            Completion completion = complete(prompt);
            limits.settle("llm-tokens", completion.totalTokens());
            return completion.text();
        }

        record Login(String email, String password) {}

        @PostMapping("/api/login")
        ResponseEntity<String> login(@RequestBody Login login) {
            return ResponseEntity.status(login.password().equals("right") ? 200 : 401)
                    .body(login.email());
        }

        @Bean
        Filter roles() {
            return (request, response, chain) -> chain.doFilter(
                    new HttpServletRequestWrapper((HttpServletRequest) request) {
                        @Override
                        public String getRemoteUser() {
                            return getHeader("Customer");
                        }

                        @Override
                        public boolean isUserInRole(String role) {
                            return role.equals(getHeader("Role"));
                        }
                    },
                    response);
        }
    }

    static class Geocoder {

        interface Client {
            String locate(String address);
        }

        private final Client client;

        Geocoder(ManualClock clock) {
            client = address -> clock.instant().toString();
        }

        @RateLimited(burst = 1, refill = "10/1s", key = "geocoder", maxWait = "2s")
        public String locate(String address) {
            return client.locate(address);
        }
    }

    private static TestApp recipe(String ruleName) {
        return TestApp.start(Docs.recipe(ruleName), Beans.class, Site.class, Echo.class, Gathering.class);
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
    void pacedCallsAreATenthOfASecondApart() {
        try (TestApp app = TestApp.start("", Geocoder.class)) {
            Geocoder geocoder = app.bean(Geocoder.class);
            Instant first = Instant.parse(geocoder.locate("Oslo"));
            for (int i = 1; i <= 30; i++) {
                assertThat(Instant.parse(geocoder.locate("Oslo"))).isEqualTo(first.plusMillis(100L * i));
            }
        }
    }

    @Test
    void eachPlanHasItsLimit() {
        try (TestApp app = recipe("pro")) {
            assertThat(app.statuses(3, "/api/a")).containsExactly(200, 200, 429);
            assertThat(app.statuses(3, "/api/a", "Role: PRO")).containsOnly(200);
            assertThat(app.bean(RateLimitBuckets.class).buckets("pro", Map.of("plan", "pro", "ip", "127.0.0.1")))
                    .extracting(bucket -> bucket.state().tokens())
                    .startsWith(47L, 999_997L)
                    .hasSize(3);
        }
    }

    @Test
    void aCustomerHasTheirOwnLimitsAndAStrangerTheWrittenOnes() {
        try (TestApp app = recipe("customers")) {
            assertThat(app.statuses(5, "/api/a?status=500", "Customer: acme")).containsOnly(500);
            assertThat(app.statuses(5, "/api/a", "Customer: acme")).containsExactly(200, 200, 200, 200, 429);
            app.advance(Duration.ofSeconds(1));
            assertThat(app.statuses(3, "/api/a")).containsExactly(200, 200, 429);
        }
    }

    @Test
    void anOverrunOfTokensIsPaidOffFirst() {
        try (TestApp app = recipe("llm-tokens")) {
            assertThat(app.send("POST", "/chat", "hi").body()).isEqualTo("hi");
            assertThat(app.send("POST", "/chat", "hi").body()).isEqualTo("{\"wait\":54}");
            assertThat(app.send("POST", "/chat", "hi", "Customer: acme").body()).isEqualTo("hi");
        }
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

    @Test
    void aRuleInShadowRejectsNobodyAndTheOldOneStillHolds() {
        try (TestApp app = recipe("api-tighter")) {
            assertThat(app.statuses(600, "/api/a")).containsOnly(200);
            assertThat(app.get("/api/a").status()).isEqualTo(429);
            assertThat(app.get("/api/a", "Customer: acme").status()).isEqualTo(200);
        }
    }
}
