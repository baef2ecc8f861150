package dev.ratelimit.spring.internal.web.flow;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.Limit;
import dev.ratelimit.RateLimitExceededException;
import dev.ratelimit.RateLimiter;
import dev.ratelimit.rules.RuleLoader;
import dev.ratelimit.spring.NotRateLimited;
import dev.ratelimit.spring.RateLimited;
import dev.ratelimit.spring.autoconfigure.RateLimitAutoConfiguration;
import dev.ratelimit.spring.internal.config.RuleRegistry;
import dev.ratelimit.spring.testing.Echo;
import dev.ratelimit.spring.testing.Reply;
import dev.ratelimit.spring.testing.TestApp;
import jakarta.servlet.Filter;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletRequestWrapper;
import jakarta.servlet.http.HttpServletResponse;
import java.security.Principal;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.springframework.boot.autoconfigure.AutoConfigurations;
import org.springframework.boot.test.context.runner.WebApplicationContextRunner;
import org.springframework.context.annotation.Bean;
import org.springframework.core.annotation.Order;
import org.springframework.web.bind.annotation.ExceptionHandler;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.PostMapping;
import org.springframework.web.bind.annotation.RestController;
import org.springframework.web.bind.annotation.RestControllerAdvice;
import org.springframework.web.servlet.ModelAndView;
import org.springframework.web.servlet.config.annotation.DelegatingWebMvcConfiguration;

/** What frees a request from limits, and the application's exception handlers for those that are not freed. */
class ExemptionsHttpTest {

    private static final String WRONG = "Authorization: wrong";

    private static TestApp app;

    @RestController
    @RateLimited("1/1m")
    static class Handlers {

        @Bean
        @Order(0)
        Filter authentication() {
            return (servletRequest, response, chain) -> {
                HttpServletRequest request = (HttpServletRequest) servletRequest;
                String user = request.getHeader("Authorization");
                if ("wrong".equals(user)) {
                    ((HttpServletResponse) response).setStatus(401);
                    return;
                }
                chain.doFilter(
                        new HttpServletRequestWrapper(request) {
                            @Override
                            public Principal getUserPrincipal() {
                                return user == null ? null : () -> user;
                            }

                            @Override
                            public String getRequestURI() {
                                return getHeader("Rewrite") == null ? super.getRequestURI() : getHeader("Rewrite");
                            }
                        },
                        response);
            };
        }

        @GetMapping("/more")
        @RateLimited(value = "4/1m", replaces = "api")
        void more() {}

        @GetMapping("/trial")
        @RateLimited(value = "4/1m", replaces = "api", shadow = true)
        void trial() {}

        @GetMapping({"/limited", "/open/limited"})
        void limited() {}

        @GetMapping("/free")
        @NotRateLimited
        void free() {}

        @PostMapping(path = "/form", params = "!costly")
        @NotRateLimited
        void form() {}

        @GetMapping("/onward")
        @NotRateLimited
        ModelAndView onward(HttpServletRequest request) {
            return new ModelAndView("forward:" + request.getParameter("to"));
        }
    }

    @RestController
    @NotRateLimited
    static class Freed {

        @GetMapping("/freed")
        void any() {}

        @GetMapping("/freed/own")
        @RateLimited("3/1m")
        void own() {}

        @GetMapping("/freed/thrown")
        void thrown() {
            app.bean(RateLimiter.class)
                    .bucket("own", Limit.parse("1/1m"))
                    .tryConsume()
                    .orThrow();
        }

        @ExceptionHandler
        String local(RateLimitExceededException e) {
            return "local";
        }
    }

    @RestControllerAdvice
    static class Advice {

        @ExceptionHandler
        Object rejected(RateLimitExceededException e, HttpServletRequest request) {
            if (request.getHeader("Rethrow") != null) {
                throw e;
            }
            return request.getHeader("View") == null
                    ? Map.of("reason", e.decision().reason())
                    : new ModelAndView(
                            (model, same, response) -> response.getWriter().append("a page"));
        }
    }

    @BeforeAll
    static void start() {
        app = TestApp.start("""
                management.endpoints.web.exposure.include: ratelimit
                rate-limit:
                  use-exception-handlers: true
                  signatures: ["user:{user}"]
                  rules:
                    - {name: static, path: /static/**, exempt: true}
                    - {name: api, limit: 2/1m, concurrency: 1, bucket-key: "{ip}"}
                    - {name: open, group: free, path: /open/**, exempt: all}
                    - {name: staff, group: free, pattern: "user:staff", exempt: all}
                    - {name: login, group: login, path: /login, limit: 1/1m, count: failures, ban: 1m, bucket-key: "{ip}"}
                """, Handlers.class, Freed.class, Advice.class, Echo.class);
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
    void aReplacedRuleChargesNothing() {
        assertThat(app.statuses(5, "/more", "Authorization: ann")).containsExactly(200, 200, 200, 200, 429);
        assertThat(app.statuses(3, "/other")).containsExactly(200, 200, 429);
        assertThat(app.get("/more").status()).isEqualTo(200);
    }

    @Test
    void anAnnotationInShadowReplacesNothing() {
        assertThat(app.statuses(3, "/trial")).containsExactly(200, 200, 429);
    }

    @Test
    void guessesAreLimitedWhereNoRuleCharges() {
        assertThat(app.statuses(3, "/more", WRONG)).containsExactly(401, 401, 429);
        app.refill();
        assertThat(app.statuses(3, "/free", WRONG)).containsExactly(401, 401, 429);
        assertThat(app.statuses(3, "/other")).containsExactly(200, 200, 429);
    }

    @Test
    void aFreedHandlerPaysOnlyItsOwnAnnotation() {
        assertThat(app.statuses(4, "/free", "Authorization: ann")).containsOnly(200);
        assertThat(app.statuses(4, "/freed")).containsOnly(200);
        assertThat(app.statuses(4, "/freed/own")).containsExactly(200, 200, 200, 429);
        assertThat(app.statuses(3, "/other")).containsExactly(200, 200, 429);
    }

    @Test
    void aRequestThatMayGoElsewhereIsNotFreed() {
        assertThat(Stream.generate(() -> app.postForm("/form", "a=b").status()).limit(3))
                .containsExactly(200, 200, 429);
    }

    @Test
    void aRequestThatGoesElsewhereIsLimitedThere() {
        assertThat(app.statuses(3, "/onward?to=/other")).containsExactly(200, 200, 429);
        app.refill();
        assertThat(app.statuses(2, "/onward?to=/limited")).containsExactly(200, 429);
        app.refill();
        assertThat(app.statuses(3, "/free", "Rewrite: /other")).containsExactly(200, 200, 429);
        assertThat(app.statuses(3, "/onward?to=/free")).containsOnly(200);
    }

    @Test
    void exemptAllFreesFromOtherGroupsAndAnnotations() {
        assertThat(app.statuses(4, "/open/limited")).containsOnly(200);
        assertThat(app.statuses(4, "/static/a")).containsOnly(200);
        assertThat(app.statuses(3, "/other/../open/a")).containsExactly(200, 200, 429);
    }

    @Test
    void aLateExemptionGivesEverythingBack() {
        assertThat(app.statuses(4, "/limited", "Authorization: staff")).containsOnly(200);
        assertThat(app.statuses(4, "/login?status=401", "Authorization: staff")).containsOnly(401);
        assertThat(app.get("/other", "Authorization: staff").header("RateLimit-Remaining"))
                .isNull();
        assertThat(app.statuses(3, "/other")).containsExactly(200, 200, 429);
        assertThat(app.bean(RuleRegistry.class).current().warnings())
                .filteredOn(warning -> warning.contains("can reject first"))
                .singleElement()
                .asString()
                .contains("staff", "api");
    }

    @Test
    void explainAgreesWithTheFilter() {
        app.statuses(2, "/other");
        assertThat(Stream.of("/other", "/more", "/free", "/open/limited")
                        .map(path -> app.get("/actuator/ratelimit/explain?address=127.0.0.1&path=" + path)
                                .field("verdict")))
                .containsExactly("rejected", "allowed", "excluded", "allowed");
    }

    @Test
    void everyRejectionGoesToTheExceptionHandler() {
        app.get("/limited");
        assertRejected(app.get("/limited"), "reason");
        assertRejected(app.get("/other"), "reason");
        assertRejected(app.get("/other", "View: yes"), "a page");
        assertRejected(app.get("/other", "Rethrow: yes"), "violated-policies");
        app.statuses(3, "/freed/own");
        assertRejected(app.get("/freed/own"), "local");
        app.get("/freed/thrown");
        assertRejected(app.get("/freed/thrown"), "local");
    }

    private static void assertRejected(Reply reply, String body) {
        assertThat(reply.status()).isEqualTo(429);
        assertThat(reply.body()).contains(body);
        assertThat(reply.header("RateLimit-Remaining")).isEqualTo("0");
        assertThat(reply.header("Retry-After")).isNotNull();
    }

    static class Service {

        @RateLimited(value = "1/1m", replaces = "api")
        public void call() {}
    }

    @RestController
    static class Contradiction {

        @GetMapping("/both")
        @NotRateLimited
        @RateLimited("1/1m")
        void both() {}
    }

    @RestController
    static class Misspelt {

        @GetMapping("/misspelt")
        @RateLimited(value = "1/1m", replaces = "apy")
        void misspelt() {}
    }

    @Test
    void mistakesStopStartUpUnlessALoaderMayBringTheRule() {
        WebApplicationContextRunner runner = new WebApplicationContextRunner()
                .withConfiguration(AutoConfigurations.of(RateLimitAutoConfiguration.class))
                .withPropertyValues("rate-limit.rules[0].name=api", "rate-limit.rules[0].limit=1/1m");
        Map.of(
                        Service.class,
                        "only a request handler can replace",
                        Contradiction.class,
                        "contradicts",
                        Misspelt.class,
                        "there is no rule")
                .forEach((bean, message) -> runner.withBean(bean)
                        .run(context -> assertThat(context).getFailure().hasStackTraceContaining(message)));
        runner.withBean(Misspelt.class)
                .withBean(RuleLoader.class, () -> List::of)
                .withUserConfiguration(DelegatingWebMvcConfiguration.class)
                .run(context -> assertThat(
                                context.getBean(RuleRegistry.class).current().warnings())
                        .anyMatch(warning -> warning.contains("apy")));
    }
}
