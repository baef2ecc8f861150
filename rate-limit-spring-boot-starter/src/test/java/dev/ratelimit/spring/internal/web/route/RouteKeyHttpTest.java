package dev.ratelimit.spring.internal.web.route;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.spring.RateLimitBuckets;
import dev.ratelimit.spring.RequestPlaceholder;
import dev.ratelimit.spring.testing.TestApp;
import java.util.Map;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.springframework.context.annotation.Bean;
import org.springframework.web.HttpRequestHandler;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.PostMapping;
import org.springframework.web.bind.annotation.RequestParam;
import org.springframework.web.bind.annotation.RestController;
import org.springframework.web.servlet.function.RouterFunction;
import org.springframework.web.servlet.function.RouterFunctions;
import org.springframework.web.servlet.function.ServerResponse;
import org.springframework.web.servlet.handler.SimpleUrlHandlerMapping;

class RouteKeyHttpTest {

    @RestController
    static class Site {

        @GetMapping({"/r/users/{id}", "/r/orders/{id}", "/own"})
        String read() {
            return "read";
        }

        @PostMapping(path = "/r/jobs/{id}", params = "run")
        String run(@RequestParam("run") String run) {
            return run;
        }

        @PostMapping("/r/jobs/**")
        String other() {
            return "other";
        }

        @Bean
        RouterFunction<ServerResponse> functions() {
            return RouterFunctions.route()
                    .GET("/r/fn/{id}", request -> ServerResponse.ok().build())
                    .build();
        }
    }

    static class OwnNames {
        @Bean
        RequestPlaceholder route() {
            return request -> request.getHeader("Own");
        }

        @Bean
        RequestPlaceholder json() {
            return request -> "J";
        }

        @Bean
        RequestPlaceholder arg() {
            return request -> "A";
        }

        @Bean
        RequestPlaceholder lower() {
            return request -> "L";
        }
    }

    static class Fallback {
        @Bean
        SimpleUrlHandlerMapping fallback() {
            SimpleUrlHandlerMapping mapping = new SimpleUrlHandlerMapping();
            mapping.setDefaultHandler((HttpRequestHandler) (request, response) -> response.setStatus(404));
            mapping.setOrder(100);
            return mapping;
        }
    }

    private static TestApp app;

    @BeforeAll
    static void start() {
        app = TestApp.start("""
                management.endpoints.web.exposure.include: ratelimit
                rate-limit.rules:
                  - { name: r, path: /r/**, bucket-key: "{route}", limit: 1/1m }
                  - { name: body, path: /body, bucket-key: "{lower(json.email)}", limit: 1/1m }
                """, Site.class, Fallback.class);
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
    void eachPatternHasOneBudget() {
        for (String start : new String[] {"/r/users/", "/r/orders/", "/r/fn/"}) {
            assertThat(app.get(start + 1).status()).isEqualTo(200);
            assertThat(app.get(start + 2).status()).isEqualTo(429);
        }
        app.bean(RateLimitBuckets.class)
                .bucket("r", Map.of("route", "/r/users/{id}"))
                .reset();
        assertThat(app.statuses(2, "/r/users/3")).containsExactly(200, 429);
    }

    @Test
    void requestsWithNoHandlerShareOne() {
        assertThat(app.get("/r/nothing").status()).isEqualTo(404);
        assertThat(app.get("/r/nothing/else").status()).isEqualTo(429);
        assertThat(app.send("DELETE", "/r/users/1", "").status()).isEqualTo(429);
        assertThat(app.get("/r/users/1").status()).isEqualTo(200);
    }

    @Test
    void aParameterInTheBodyBuysNoOtherBudget() {
        assertThat(app.postForm("/r/jobs/1", "run=now").body()).isEqualTo("now");
        assertThat(app.postForm("/r/jobs/2?run=now", "").status()).isEqualTo(429);
        assertThat(app.postForm("/r/jobs/3", "a=b").body()).isEqualTo("other");
        assertThat(app.postForm("/r/jobs/4/5", "run=now").status()).isEqualTo(429);
    }

    @Test
    void explainFindsTheRouteAndAsksForTheBody() {
        String explain = "/actuator/ratelimit/explain?address=127.0.0.1&path=";
        app.get("/r/users/1");
        assertThat(app.get(explain + "/r/users/2").body()).contains("\"rejected\"", "rule:r:/r/users/{id}");
        assertThat(app.get(explain + "/r/orders/2").field("verdict")).isEqualTo("allowed");
        assertThat(app.get(explain + "/body").body()).contains("Taken as missing: {json.email}", "has no body");
        assertThat(app.get(explain + "/body&value=json.email=Ann").body())
                .contains("rule:body:ann")
                .doesNotContain("has no body");
    }

    @Test
    void theApplicationsOwnBeansWin() {
        try (TestApp own = TestApp.start("""
                rate-limit.rules: [{ name: r, bucket-key: "{route}:{json}:{arg}:{lower}:{lower(lower)}", limit: 1/1m }]
                """, Site.class, OwnNames.class)) {
            assertThat(own.statuses(2, "/own", "Own: a")).containsExactly(200, 429);
            assertThat(own.statuses(2, "/own", "Own: b")).containsExactly(200, 429);
            own.bean(RateLimitBuckets.class)
                    .bucket("r", Map.of("route", "a", "json", "J", "arg", "A", "lower", "L"))
                    .reset();
            assertThat(own.statuses(2, "/own", "Own: a")).containsExactly(200, 429);
        }
    }
}
