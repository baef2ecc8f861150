package dev.ratelimit.spring.internal.web.response;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.spring.NotRateLimited;
import dev.ratelimit.spring.RateLimited;
import dev.ratelimit.spring.RequestCost;
import dev.ratelimit.spring.testing.BothStores;
import dev.ratelimit.spring.testing.BothStores.OnEach;
import dev.ratelimit.spring.testing.Echo;
import dev.ratelimit.spring.testing.Reply;
import dev.ratelimit.spring.testing.TestApp;
import jakarta.servlet.http.HttpSessionEvent;
import jakarta.servlet.http.HttpSessionListener;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import org.springframework.context.annotation.Bean;
import org.springframework.http.CacheControl;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.RequestParam;
import org.springframework.web.bind.annotation.RestController;
import org.springframework.web.context.annotation.SessionScope;
import org.springframework.web.servlet.config.annotation.InterceptorRegistry;
import org.springframework.web.servlet.config.annotation.WebMvcConfigurer;
import org.springframework.web.servlet.mvc.WebContentInterceptor;

/** What a rejection says, and leaves behind. */
class RejectionResponseHttpTest extends BothStores {

    private static final String PAGE = "Sec-Fetch-Mode: navigate";

    @RestController
    @SessionScope
    static class Basket {
        @GetMapping("/basket")
        public String basket() {
            return "basket";
        }
    }

    @RestController
    static class Site implements WebMvcConfigurer {

        private final AtomicInteger sessions = new AtomicInteger();

        public int sessions() {
            return sessions.get();
        }

        @RateLimited(value = "1/1h", key = "{arg.id}")
        @GetMapping("/cached")
        public String cached(@RequestParam String id) {
            return id;
        }

        /** With this in the application, each request's handler is looked up ahead of time. */
        @NotRateLimited
        @GetMapping("/free")
        public void free() {}

        @Override
        public void addInterceptors(InterceptorRegistry registry) {
            WebContentInterceptor caching = new WebContentInterceptor();
            caching.addCacheMapping(CacheControl.maxAge(Duration.ofHours(1)).cachePublic(), "/cached");
            registry.addInterceptor(caching);
        }

        @Bean
        HttpSessionListener sessionCount() {
            return new HttpSessionListener() {
                @Override
                public void sessionCreated(HttpSessionEvent event) {
                    sessions.incrementAndGet();
                }
            };
        }

        @Bean
        RequestCost huge() {
            return request -> 2;
        }
    }

    RejectionResponseHttpTest() {
        super(TestApp::start, """
                spring.web.resources.static-locations: classpath:/own-pages
                rate-limit:
                  headers: draft-8
                  rules:
                    - {name: rate, path: [/rate, /basket], limit: 2/1h}
                    - {name: window, path: /window, limit: 2/1h, algorithm: sliding-window}
                    - {name: quota, path: /quota, quota: 1/month, status: 402}
                    - {name: blocked, path: /blocked, burst: 0, status: 499}
                    - {name: cost, path: /cost, limit: 1/1h, cost-bean: huge}
                """, Basket.class, Site.class, Echo.class);
    }

    @OnEach
    void theBodyGivesTheReason(TestApp app) {
        for (String reason : List.of("rate", "quota", "blocked", "cost")) {
            app.statuses(2, "/" + reason);
            assertThat(app.get("/" + reason).field("reason")).isEqualTo(reason);
        }
        assertThat(app.get("/blocked").field("title")).isEqualTo("Too Many Requests");
    }

    @OnEach
    void draft8SaysWhenMoreComes(TestApp app) {
        app.get("/rate");
        assertThat(app.get("/rate").header("RateLimit")).isEqualTo("\"rate\";r=0;t=1800");

        app.get("/window");
        app.advance(Duration.ofMinutes(10));
        assertThat(app.get("/window").header("RateLimit")).isEqualTo("\"window\";r=0;t=3000");
    }

    @OnEach
    void noRejectionCanBeCached(TestApp app) {
        assertThat(app.get("/cached?id=a").header("Cache-Control")).isEqualTo("max-age=3600, public");

        assertThat(app.get("/cached?id=a").header("Cache-Control")).isEqualTo("no-store");
    }

    @OnEach
    void rejectedRequestsOpenNoSessions(TestApp app) {
        app.get("/rate");

        assertThat(app.statuses(20, "/basket", "Origin: https://example.com"))
                .filteredOn(status -> status == 429)
                .hasSize(19);

        assertThat(app.bean(Site.class).sessions()).isEqualTo(1);
    }

    @OnEach
    void aBrowserGetsAPageWithTheSameStatusAndHeaders(TestApp app) {
        app.statuses(2, "/rate");
        Reply problem = app.get("/rate", "Sec-Fetch-Mode: cors", "Accept: text/html");

        Reply page = app.get("/rate", PAGE);

        assertThat(problem.header("Content-Type")).isEqualTo("application/problem+json");
        assertThat(page.status()).isEqualTo(429);
        assertThat(page.header("Content-Type")).isEqualToIgnoringCase("text/html;charset=UTF-8");
        assertThat(page.body()).contains("<h1>Too Many Requests</h1>", "try again in 30 minutes.");
        assertThat(List.of("Retry-After", "RateLimit", "Cache-Control"))
                .allMatch(name -> page.header(name).equals(problem.header(name)));
    }

    @OnEach
    void theApplicationsOwnPageIsFoundByItsStatus(TestApp app) {
        app.get("/quota");

        assertThat(app.get("/quota", PAGE).body()).contains("Time to upgrade");
    }
}
