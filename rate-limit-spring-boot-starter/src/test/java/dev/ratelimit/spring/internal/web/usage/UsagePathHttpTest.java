package dev.ratelimit.spring.internal.web.usage;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.ratelimit.ManualClock;
import dev.ratelimit.internal.json.Json;
import dev.ratelimit.spring.LimitProvider;
import dev.ratelimit.spring.RateLimited;
import dev.ratelimit.spring.RequestCost;
import dev.ratelimit.spring.internal.StartupWarnings;
import dev.ratelimit.spring.testing.BothStores;
import dev.ratelimit.spring.testing.BothStores.OnEach;
import dev.ratelimit.spring.testing.Reply;
import dev.ratelimit.spring.testing.TestApp;
import dev.ratelimit.testing.RedisProcess;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletResponse;
import java.time.Duration;
import java.time.Instant;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.springframework.context.annotation.Bean;
import org.springframework.security.authentication.TestingAuthenticationToken;
import org.springframework.security.config.annotation.web.builders.HttpSecurity;
import org.springframework.security.core.context.SecurityContextHolder;
import org.springframework.security.web.SecurityFilterChain;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.PostMapping;
import org.springframework.web.bind.annotation.RequestMapping;
import org.springframework.web.bind.annotation.RestController;
import org.springframework.web.servlet.HandlerInterceptor;
import org.springframework.web.servlet.config.annotation.InterceptorRegistry;
import org.springframework.web.servlet.config.annotation.WebMvcConfigurer;

/** The route that tells callers their own limits. An interceptor verifies them here, which is the latest that anything can. */
class UsagePathHttpTest extends BothStores {

    private static final String YAML = """
            server.servlet.context-path: /shop
            rate-limit:
              usage: { path: /v1/usage, of: [/v1/things/7, POST /v1/chat, "/v1/search?deep=1"] }
              policies:
                pro: { limit: 100/1m, quota: 3/month, overage: 1, concurrency: 2 }
              rules:
                - { name: trial, path: /v1/**, limit: 1/1m, shadow: true }
                - { name: api, path: /v1/**, policy: pro, limit-bean: plans, cost-bean: weight }
                - { name: quiet, group: quiet, path: /v1/**, limit: 999/1m, send-headers: false }
                - { name: logins, group: logins, quota: 3/day, count: 401, bucket-key: "{ip}", send-headers: false }
                - { name: models, group: models, path: /v1/chat, limit: 5/1m, bucket-key: "{json.model}" }
                - { name: other, group: other, path: /v2/**, limit: 5/1m }
            """;

    private static final String ANN = "X-Key: ann";
    private static final String USAGE = "/shop/v1/usage";

    @RestController
    static class Application implements WebMvcConfigurer {

        @GetMapping("/v1/things/{id}")
        @RateLimited(name = "thing", value = "8/1m", key = "{client}:{var.id}")
        public String thing() {
            return "thing";
        }

        @PostMapping(path = "/v1/chat", consumes = "application/json", produces = "text/event-stream")
        @RateLimited(name = "chat", quota = "50/day")
        public String chat() {
            return "chat";
        }

        @Override
        public void addInterceptors(InterceptorRegistry registry) {
            registry.addInterceptor(new HandlerInterceptor() {
                @Override
                public boolean preHandle(HttpServletRequest request, HttpServletResponse response, Object handler) {
                    String key = request.getHeader("X-Key");
                    if (key == null) {
                        response.setStatus(401);
                        return false;
                    }
                    request.setAttribute("plan", key);
                    SecurityContextHolder.getContext()
                            .setAuthentication(new TestingAuthenticationToken(key, "", "USER"));
                    return true;
                }
            });
        }

        @Bean
        SecurityFilterChain open(HttpSecurity http) throws Exception {
            return http.csrf(csrf -> csrf.disable()).build();
        }

        @Bean
        LimitProvider plans() {
            return request -> "vip".equals(request.getAttribute("plan")) ? LimitProvider.UNLIMITED : null;
        }

        @Bean
        RequestCost weight() {
            return request -> 1;
        }
    }

    UsagePathHttpTest() {
        super(TestApp::startSecured, YAML, Application.class);
    }

    @OnEach
    void aCustomerWhoseQuotaIsGoneSeesEachOfTheirBucketsOnce(TestApp app) {
        Instant now = app.bean(ManualClock.class).instant();
        assertThat(app.statuses(5, "/shop/v1/things/7", ANN)).containsExactly(200, 200, 200, 200, 429);
        app.get(USAGE, ANN);

        Reply reply = app.get(USAGE, ANN, "Accept: application/json");

        assertThat(reply.header("Cache-Control")).isEqualTo("no-store");
        assertThat(Json.parse(reply.body())).isEqualTo(Json.parse("""
                {"limits": [
                  {"name": "pro", "kind": "rate", "limit": 100, "used": 6, "remaining": 94, "resetAt": "%s"},
                  {"name": "pro", "kind": "quota", "period": "month", "limit": 3, "used": 4, "remaining": 0, "overage": 1, "resetAt": "%s"},
                  {"name": "pro", "kind": "concurrency", "limit": 2, "used": 0, "remaining": 2, "resetAt": null},
                  {"name": "thing", "kind": "rate", "limit": 8, "used": 4, "remaining": 4, "resetAt": "%s"},
                  {"name": "chat", "kind": "quota", "period": "day", "limit": 50, "used": 0, "remaining": 50, "resetAt": "%s"}]}
                """.formatted(
                now.plusSeconds(4), now.plus(Duration.ofDays(31)), now.plusSeconds(30), now.plus(Duration.ofDays(1)))));
        assertThat(app.get(USAGE, "X-Key: bob").body()).contains("\"limit\":3,\"used\":0");
        assertThat(app.get(USAGE, "X-Key: vip").body()).doesNotContain("pro").contains("chat");
    }

    @OnEach
    void itHasALimitOfItsOwnAndLetsNobodyGuessOrSlipPastAQuota(TestApp app) {
        assertThat(app.statuses(60, USAGE, ANN)).containsOnly(200);
        assertThat(app.get(USAGE, ANN).field("violated-policies")).isEqualTo("[usage.path]");

        assertThat(app.get(USAGE + "/", "X-Key: bob").header("RateLimit-Limit"))
                .as("another spelling pays the quota")
                .isEqualTo("3");
        assertThat(app.send("POST", USAGE, "", "X-Key: cat").header("RateLimit-Limit"))
                .as("and another method")
                .isEqualTo("3");

        assertThat(app.statuses(4, USAGE)).containsExactly(401, 401, 401, 429);
    }

    @Test
    void byDefaultItShowsItsOwnPathAndWithoutTheStoreItSaysSo() {
        String yaml = """
                spring.mvc.servlet.path: /api
                rate-limit:
                  usage.path: /api/usage
                  rules: [{ name: all, quota: 5/day }]
                """;
        try (RedisProcess redis = RedisProcess.start();
                TestApp app = TestApp.start(yaml + "  redis.url: " + redis.url())) {
            assertThat(app.get("/api/usage").body())
                    .contains("\"name\":\"all\"", "\"used\":0")
                    .doesNotContain("usage.path");
            redis.kill();
            assertThat(app.get("/api/usage").status()).isEqualTo(503);
        }
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            {path: v1/usage}                      | is no plain path
            {path: "/v1/*"}                       | is no plain path
            {of: /v1/things}                      | there is no path
            {path: /usage, of: [/v1/**]}          | is no request
            {path: /usage, of: [FETCH /v1]}       | is not an HTTP method
            {path: /taken}                        | a handler of its own
            """)
    void aMistakeStopsStartUp(String usage, String cause) {
        assertThatThrownBy(() ->
                        TestApp.start("rate-limit.usage: " + usage, Taken.class).close())
                .hasStackTraceContaining("rate-limit.usage.")
                .hasStackTraceContaining(cause);
    }

    @RestController
    static class Taken {
        @RequestMapping("/taken")
        String taken() {
            return "taken";
        }
    }

    @Test
    void aQuotaOnAHandlerThatTheRouteDoesNotAskAboutIsWarnedOf() {
        String advice = "name a request to its handler in rate-limit.usage.of";
        try (TestApp app = TestApp.startSecured("rate-limit.usage.path: /v1/usage", Application.class)) {
            assertThat(app.bean(StartupWarnings.class).all())
                    .anyMatch(text -> text.contains("'chat'") && text.contains(advice));
        }
        assertThat(apps())
                .allSatisfy(app -> assertThat(
                                app.getPayload().bean(StartupWarnings.class).all())
                        .noneMatch(text -> text.contains(advice)));
    }
}
