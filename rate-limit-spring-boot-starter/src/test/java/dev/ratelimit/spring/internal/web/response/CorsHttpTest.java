package dev.ratelimit.spring.internal.web.response;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.spring.RateLimited;
import dev.ratelimit.spring.testing.Echo;
import dev.ratelimit.spring.testing.Reply;
import dev.ratelimit.spring.testing.TestApp;
import jakarta.servlet.Filter;
import jakarta.servlet.FilterChain;
import jakarta.servlet.ServletException;
import jakarta.servlet.ServletRequest;
import jakarta.servlet.ServletResponse;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletResponse;
import java.io.IOException;
import java.util.List;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.springframework.boot.web.servlet.FilterRegistrationBean;
import org.springframework.context.annotation.Bean;
import org.springframework.web.bind.annotation.CrossOrigin;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.RestController;
import org.springframework.web.cors.CorsConfiguration;
import org.springframework.web.filter.CorsFilter;
import org.springframework.web.servlet.config.annotation.CorsRegistry;
import org.springframework.web.servlet.config.annotation.WebMvcConfigurer;

class CorsHttpTest {

    private static final String ALLOWED = "https://app.example";
    private static TestApp app;

    static class HandWrittenCorsFilter implements Filter {
        @Override
        public void doFilter(ServletRequest request, ServletResponse response, FilterChain chain)
                throws IOException, ServletException {
            if (ALLOWED.equals(((HttpServletRequest) request).getHeader("Origin"))) {
                ((HttpServletResponse) response).setHeader("Access-Control-Allow-Origin", ALLOWED);
            }
            if (!((HttpServletRequest) request).getMethod().equals("OPTIONS")) {
                chain.doFilter(request, response);
            }
        }
    }

    @RestController
    static class Site implements WebMvcConfigurer {

        @Override
        public void addCorsMappings(CorsRegistry registry) {
            registry.addMapping("/*/mapped").allowedOrigins(ALLOWED).exposedHeaders("X-Own");
        }

        @CrossOrigin(ALLOWED)
        @GetMapping("/{point}/annotated")
        String annotated() {
            return "ok";
        }

        @CrossOrigin(ALLOWED)
        @RateLimited("1/1h")
        @GetMapping("/handler")
        String handler() {
            return "ok";
        }

        @Bean
        FilterRegistrationBean<Filter> springs() {
            CorsConfiguration cors = new CorsConfiguration().applyPermitDefaultValues();
            cors.setAllowedOrigins(List.of(ALLOWED));
            return mapped(new CorsFilter(request -> cors), "/early/filter");
        }

        @Bean
        FilterRegistrationBean<Filter> handWritten() {
            return mapped(new HandWrittenCorsFilter(), "/early/own/*");
        }

        private static FilterRegistrationBean<Filter> mapped(Filter filter, String pattern) {
            FilterRegistrationBean<Filter> registration = new FilterRegistrationBean<>(filter);
            registration.addUrlPatterns(pattern);
            return registration;
        }
    }

    @BeforeAll
    static void start() {
        app = TestApp.start("""
                rate-limit:
                  rules:
                    - {path: /early/**, limit: 1/1h, bucket-key: "{ip}"}
                    - {path: /late/**, limit: 1/1h}
                """, Site.class, Echo.class);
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
            strings = {"/early/mapped", "/late/mapped", "/early/annotated", "/early/filter", "/early/own", "/handler"})
    void aBrowserCanReadTheRejectionAndPreflightsStayFree(String path) {
        String[] preflight = {"Origin: " + ALLOWED, "Access-Control-Request-Method: GET"};
        app.send("OPTIONS", path, "", preflight);
        assertThat(app.statuses(2, path, "Origin: " + ALLOWED)).containsExactly(200, 429);
        Reply rejected = app.get(path, "Origin: " + ALLOWED);
        assertThat(rejected.header("Access-Control-Allow-Origin")).isEqualTo(ALLOWED);
        assertThat(rejected.header("Access-Control-Expose-Headers")).contains("Retry-After", "RateLimit-Policy");
        assertThat(rejected.field("status")).isEqualTo("429");
        assertThat(app.send("OPTIONS", path, "", preflight).status()).isEqualTo(200);
    }

    @ParameterizedTest
    @CsvSource({
        "/early/mapped, https://other.example",
        "/early/filter, https://other.example",
        "/early/none, https://app.example",
        "/early/mapped, http://[:bad"
    })
    void noOtherOriginCanReadIt(String path, String origin) {
        app.get(path);
        Reply rejected = app.get(path, "Origin: " + origin);
        assertThat(rejected.status()).isEqualTo(429);
        assertThat(rejected.field("status")).isEqualTo("429");
        assertThat(rejected.headers().keySet()).noneMatch(name -> name.startsWith("Access-Control"));
    }

    @Test
    void theApplicationsOwnExposedHeadersStay() {
        app.get("/early/mapped");
        assertThat(app.get("/early/mapped", "Origin: " + ALLOWED).header("Access-Control-Expose-Headers"))
                .startsWith("X-Own, Retry-After");
    }
}
