package dev.ratelimit.spring.internal.web.route;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.spring.RateLimitBuckets;
import dev.ratelimit.spring.RateLimited;
import dev.ratelimit.spring.testing.TestApp;
import jakarta.servlet.Filter;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletResponse;
import java.time.DayOfWeek;
import java.time.LocalDate;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.UUID;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.springframework.boot.test.system.CapturedOutput;
import org.springframework.boot.test.system.OutputCaptureExtension;
import org.springframework.context.annotation.Bean;
import org.springframework.format.FormatterRegistry;
import org.springframework.format.annotation.DateTimeFormat;
import org.springframework.util.AntPathMatcher;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.PathVariable;
import org.springframework.web.bind.annotation.PostMapping;
import org.springframework.web.bind.annotation.RequestParam;
import org.springframework.web.bind.annotation.RestController;
import org.springframework.web.servlet.HandlerInterceptor;
import org.springframework.web.servlet.config.annotation.InterceptorRegistry;
import org.springframework.web.servlet.config.annotation.PathMatchConfigurer;
import org.springframework.web.servlet.config.annotation.WebMvcConfigurer;
import org.springframework.web.servlet.function.RouterFunction;
import org.springframework.web.servlet.function.RouterFunctions;
import org.springframework.web.servlet.function.ServerResponse;

@ExtendWith(OutputCaptureExtension.class)
class RouteHttpTest {

    private static final AtomicInteger loads = new AtomicInteger();
    private static final AtomicInteger reached = new AtomicInteger();
    private static volatile List<String> attributes = List.of();
    private static volatile Route found = Route.NONE;
    private static TestApp app;

    record Account(String id) {}

    @RestController
    static class Handlers implements WebMvcConfigurer {

        @Override
        public void addFormatters(FormatterRegistry registry) {
            registry.addConverter(String.class, Account.class, id -> new Account(id + loads.incrementAndGet()));
        }

        @GetMapping({"/v/long/{n}", "/file/{n}.json", "/whole/{n}"})
        void number(@PathVariable("n") long n) {}

        @GetMapping("/v/uuid/{n}")
        void uuid(@PathVariable("n") Optional<UUID> n) {}

        @GetMapping("/v/flag/{n}")
        void flag(@PathVariable("n") boolean n) {}

        @GetMapping("/v/day/{n}")
        void day(@PathVariable("n") DayOfWeek n) {}

        @GetMapping("/v/date/{n}")
        void date(@PathVariable("n") @DateTimeFormat(pattern = "d.M.yyyy") LocalDate n) {}

        @GetMapping("/v/text/{n}/{other}")
        void text(@PathVariable("n") String n, @PathVariable("other") long other) {}

        @GetMapping("/v/entity/{n}")
        void entity(@PathVariable("n") Account n) {}

        @PostMapping(path = "/v/form/{n}", params = "action=save")
        String form(@PathVariable("n") long n, @RequestParam("action") String action) {
            return action;
        }

        @GetMapping("/query")
        void query(@RequestParam("id") Long id) {}

        @RateLimited(name = "annotated", value = "1/1h", key = "{var.id}")
        @GetMapping("/annotated/{id}")
        void annotated(@PathVariable("id") Long id) {}

        @GetMapping("/target")
        void target() {
            reached.incrementAndGet();
        }

        @GetMapping("/by/{how}")
        void dispatch(@PathVariable("how") String how, HttpServletRequest request, HttpServletResponse response)
                throws Exception {
            switch (how) {
                case "forward" -> request.getRequestDispatcher("/target").forward(request, response);
                case "include" -> request.getRequestDispatcher("/target").include(request, response);
                case "async" -> request.startAsync().dispatch("/target");
                default -> response.sendError(418);
            }
        }

        @Bean
        RouterFunction<ServerResponse> functions() {
            return RouterFunctions.route()
                    .GET("/fn/{id}", request -> ServerResponse.ok().build())
                    .build();
        }

        /** With an interceptor, rules are matched again after it, and what a forward added must stay. */
        @Override
        public void addInterceptors(InterceptorRegistry registry) {
            registry.addInterceptor(new HandlerInterceptor() {});
        }

        @Bean
        Filter witness() {
            return (request, response, chain) -> {
                if (app != null) {
                    found = app.bean(Routes.class).find((HttpServletRequest) request);
                }
                attributes = Collections.list(request.getAttributeNames());
                chain.doFilter(request, response);
            };
        }
    }

    static class IgnoringCase implements WebMvcConfigurer {
        @Override
        public void configurePathMatch(PathMatchConfigurer configurer) {
            AntPathMatcher matcher = new AntPathMatcher();
            matcher.setCaseSensitive(false);
            configurer.setPathMatcher(matcher);
        }
    }

    @BeforeAll
    static void start() {
        app = TestApp.start("""
                management.endpoints.web.exposure.include: ratelimit
                rate-limit:
                  rules:
                    - {name: v, path: ["/v/*/{id}/**", "/file/{id}.json"], bucket-key: "{var.id}", limit: 1/1h}
                    - {name: whole, path: /whole/*, bucket-key: "{path}", limit: 1/1h}
                    - {name: query, path: /query, bucket-key: "{param.id}", limit: 1/1h}
                    - {name: target, path: [/target, /error], limit: 1/1h}
                """, Handlers.class);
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
    @CsvSource({
        "v, var.id, 42, /v/long/042, /v/long/0x2A",
        "v, var.id, 42, /file/+42.json, /v/long/%2042",
        "v, var.id, 0000000a-0000-0000-0000-00000000000b, /v/uuid/A-0-0-0-B, /v/uuid/a-0-0-0-0b",
        "v, var.id, true, /v/flag/yes, /v/flag/ON",
        "v, var.id, MONDAY, /v/day/MONDAY%20, /v/day/MONDAY",
        "v, var.id, 2.1.2026, /v/date/02.01.2026, /v/date/2.01.2026",
        "v, var.id, 042, /v/text/042/042, /v/text/042/1",
        "whole, path, /whole/42, /whole/042, /whole/+42",
        "query, param.id, 42, /query?id=042, /query?id=0x2a",
        "annotated, var.id, 42, /annotated/042, /annotated/+42"
    })
    void spellingsOfOneValueShareTheBucketOfItsUsualSpelling(
            String rule, String placeholder, String value, String one, String another) {
        assertThat(app.get(one).status()).isEqualTo(200);
        assertThat(app.get(another).status()).isEqualTo(429);
        assertThat(app.bean(RateLimitBuckets.class)
                        .bucket(rule, Map.of(placeholder, value))
                        .peek()
                        .remaining())
                .isZero();
    }

    @Test
    void explainFindsTheSameBucket() {
        app.get("/v/long/42");
        assertThat(app.get("/actuator/ratelimit/explain?path=/v/long/042").field("verdict"))
                .isEqualTo("rejected");
        assertThat(app.get("/actuator/ratelimit/explain?path=/v/long/043").field("verdict"))
                .isEqualTo("allowed");
    }

    @Test
    void noEntityIsLoadedForAKeyAndABadValueIsTheHandlersToRefuse() {
        loads.set(0);
        assertThat(app.statuses(3, "/v/entity/7")).containsExactly(200, 429, 429);
        assertThat(loads).hasValue(1);
        assertThat(app.get("/v/long/x").status()).isIn(400, 429);
        assertThat(app.get("/v/long/x").status()).isEqualTo(429);
    }

    @Test
    void aHandlerChosenByAFormFieldIsFoundWithoutTheBody() {
        assertThat(app.postForm("/v/form/42", "action=save").body()).isEqualTo("save");
        assertThat(found.certain()).isFalse();
        assertThat(app.postForm("/v/form/042", "action=save").status()).isEqualTo(429);
    }

    @Test
    void aFunctionalRouteIsFoundAndNoAttributeIsLeft() {
        assertThat(app.get("/fn/7").status()).isEqualTo(200);
        assertThat(found.pattern()).isEqualTo("/fn/{id}");
        assertThat(found.variables()).isEqualTo(Map.of("id", "7"));
        assertThat(attributes)
                .isNotEmpty()
                .noneMatch(name -> name.matches(".*(HandlerMapping|RouterFunctions|PathUtils).*"));
    }

    @ParameterizedTest
    @CsvSource({"forward, 429", "async, 429", "include, 200"})
    void aHandlerReachedFromAnotherPaysItsRule(String how, int refused) {
        reached.set(0);
        assertThat(app.statuses(2, "/by/" + how)).containsExactly(200, refused);
        assertThat(app.get("/target").status()).isEqualTo(429);
        assertThat(reached).hasValue(1);
    }

    @Test
    void anErrorPageCostsNothing() {
        assertThat(app.statuses(2, "/by/error")).containsOnly(418);
        assertThat(app.get("/target").status()).isEqualTo(200);
    }

    @Test
    void theDispatchersPathAndAnAntMatcherThatIgnoresCase(CapturedOutput output) {
        try (TestApp other = TestApp.start("""
                spring.mvc.servlet.path: /app
                rate-limit:
                  rules:
                    - {name: lost, path: /api/**, limit: 1/1h}
                    - {name: kept, path: "/app/v/long/{id}", bucket-key: "{var.id}", limit: 1/1h}
                """, Handlers.class, IgnoringCase.class)) {
            assertThat(other.get("/app/V/LONG/42").status()).isEqualTo(200);
            assertThat(other.get("/app/v/Long/042").status()).isEqualTo(429);
            assertThat(output.getAll()).containsOnlyOnce("covers no handler").contains("write /app/api/**");
        }
    }
}
