package dev.ratelimit.spring.internal.web.flow;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.Limit;
import dev.ratelimit.RateLimiter;
import dev.ratelimit.spring.LimitProvider;
import dev.ratelimit.spring.NotRateLimited;
import dev.ratelimit.spring.RateLimitBuckets;
import dev.ratelimit.spring.RateLimited;
import dev.ratelimit.spring.testing.BothStores;
import dev.ratelimit.spring.testing.BothStores.OnEach;
import dev.ratelimit.spring.testing.Echo;
import dev.ratelimit.spring.testing.Gathering;
import dev.ratelimit.spring.testing.Logins;
import dev.ratelimit.spring.testing.Reply;
import dev.ratelimit.spring.testing.TestApp;
import jakarta.servlet.ServletException;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletResponse;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.springframework.context.annotation.Bean;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.PostMapping;
import org.springframework.web.bind.annotation.RequestBody;
import org.springframework.web.bind.annotation.RequestParam;
import org.springframework.web.bind.annotation.RestController;
import org.springframework.web.context.request.async.DeferredResult;
import org.springframework.web.servlet.support.RequestContextUtils;

/** What a customer who has done nothing wrong must not be refused for. */
class GoodCustomersHttpTest extends BothStores {

    private static final String ANN = Logins.basic("ann", "right");

    @RestController
    static class Handlers {

        @RateLimited("2/1m")
        @GetMapping("/billed/report")
        public String report() {
            return "report";
        }

        @NotRateLimited
        @PostMapping("/json/freed")
        public int freed(@RequestBody byte[] body) {
            return body.length;
        }

        @RateLimited(value = "1/1h", quota = "5/day")
        @GetMapping("/fragment")
        public void fragment(HttpServletResponse response) throws IOException {
            response.getWriter().write("<b>fragment</b>");
        }

        @RateLimited(value = "1/1h", key = "{arg.id}")
        @GetMapping("/keyed")
        public void keyed(@RequestParam(defaultValue = "a") String id, HttpServletResponse response)
                throws IOException {
            response.getWriter().write("<i>keyed</i>");
        }

        @GetMapping("/thrower")
        public void thrower(HttpServletRequest request) {
            RequestContextUtils.findWebApplicationContext(request)
                    .getBean(RateLimiter.class)
                    .bucket("none", Limit.hardBlock())
                    .tryConsume()
                    .orThrow();
        }

        @GetMapping("/page")
        public void page(@RequestParam List<String> parts, HttpServletRequest request, HttpServletResponse response)
                throws IOException, ServletException {
            response.setContentType("text/html");
            response.getWriter().write("<p>");
            for (String part : parts) {
                request.getRequestDispatcher(part).include(request, response);
            }
            response.getWriter().write("</p>");
        }

        @RateLimited(concurrency = 1)
        @GetMapping("/slow")
        public DeferredResult<String> slow() {
            return new DeferredResult<>(1L, "timed out");
        }

        @Bean
        LimitProvider plans() {
            return request -> List.of(Limit.parse("100/1s"));
        }
    }

    GoodCustomersHttpTest() {
        super(TestApp::startSecured, """
                management.endpoints.web.exposure.include: ratelimit
                management.endpoint.ratelimit.access: unrestricted
                rate-limit:
                  max-body-size: 1KB
                  exclude-paths: [/json/open/**, /actuator/**]
                  rules:
                    - {name: plan, path: /freed/**, limit-bean: plans, limit: 2/1s}
                    - {name: address, group: g, path: /freed/**, bucket-key: "{ip}", limit: 2/1s}
                    - {name: account, path: /json/**, bucket-key: "{json.email}", limit: 2/1h}
                    - {name: missing, path: /together/**, limit: 5/1m, count: 404, hold: false}
                    - {name: billed, path: /billed/**, quota: 10/day}
                    - {name: logins, path: /api/**, bucket-key: "{ip}", limit: 2/1h, quota: 9/day, count: failures, ban: [15m, 2h]}
                    - {name: pages, path: /page, limit: 9/1h, quota: 9/day, quota-count: successes}
                    - {name: errors, group: errors, path: /paid, bucket-key: "{ip}", limit: 9/1h, count: 402}
                    - {name: rejections, group: rejections, path: /paid, bucket-key: "{ip}", limit: 9/1h, count: 429}
                    - {name: paid, path: /paid, quota: 1/day, status: 402, send-headers: false}
                """, Logins.class, Gathering.class, Handlers.class, Echo.class);
    }

    private static List<Long> left(TestApp app, String name) {
        return app.bean(RateLimitBuckets.class).buckets(name, Map.of("ip", "127.0.0.1")).stream()
                .map(bucket -> bucket.state().tokens())
                .toList();
    }

    @OnEach
    void validCallsToAFreedHandlerAreNotCappedByTheBucketsForGuesses(TestApp app) {
        assertThat(app.bean(Gathering.class).gather(12, () -> app.get("/freed/together", ANN)))
                .allMatch(reply -> reply.body().equals("together"));

        app.bean(Logins.class).guesses.set(0);
        Gathering.atOnce(12, () -> app.get("/freed/together", Logins.basic("ann", "wrong")));
        assertThat(app.bean(Logins.class).guesses).hasValue(2);
    }

    @OnEach
    void aLargeBodyPassesWhereItsRuleDoesNotLimitButBuysNoGuesses(TestApp app) {
        String large = "{\"email\":\"" + "a".repeat(20_000) + "\"}";
        String json = "Content-Type: application/json";

        assertThat(app.send("POST", "/json/freed", large, json).body()).isEqualTo("" + large.length());
        assertThat(app.send("POST", "/json/open/a", large, json).status()).isEqualTo(200);
        assertThat(app.send("POST", "/json/limited", large, json).status()).isEqualTo(413);
        assertThat(Stream.generate(() -> app.send("POST", "/json/open/a?status=401", large, json)
                                .status())
                        .limit(3))
                .containsExactly(401, 401, 429);
    }

    @OnEach
    void aRuleThatHoldsNothingCapsNoGoodRequestsAndStillStopsBadOnes(TestApp app) {
        assertThat(app.bean(Gathering.class).gather(20, () -> app.get("/together/a")))
                .allMatch(reply -> reply.body().equals("together"));
        assertThat(left(app, "missing")).containsExactly(5L);

        assertThat(Stream.generate(() ->
                                app.send("POST", "/together/a?status=404", "").status())
                        .limit(6))
                .containsExactly(404, 404, 404, 404, 404, 429);
    }

    @OnEach
    void whatAHandlersLimitRejectsUsesUpNoQuota(TestApp app) {
        assertThat(app.statuses(10, "/billed/report"))
                .filteredOn(status -> status == 200)
                .hasSize(2);

        assertThat(left(app, "billed")).containsExactly(8L);
    }

    @OnEach
    void afterAnUnblockTheRightPasswordPassesAndTheNextBanIsStillLonger(TestApp app) {
        String wrong = Logins.basic("ann", "wrong");
        assertThat(app.statuses(3, "/api/a", wrong)).containsExactly(401, 401, 429);

        app.send(
                "POST",
                "/actuator/ratelimit/unblock",
                "{\"key\":\"rule:logins:127.0.0.1\"}",
                "Content-Type: application/json");

        assertThat(app.get("/api/a", ANN).status()).isEqualTo(200);
        assertThat(left(app, "logins")).containsExactly(2L, 7L);
        app.statuses(2, "/api/a", wrong);
        assertThat(app.get("/api/a", wrong).header("Retry-After")).isEqualTo("7200");
    }

    @OnEach
    void aRejectedIncludeLeavesASoundPageThatIsBilledOnce(TestApp app) {
        assertThat(app.get("/page?parts=/fragment,/keyed").body()).isEqualTo("<p><b>fragment</b><i>keyed</i></p>");

        Reply page = app.get("/page?parts=/fragment,/keyed,/fragment");

        assertThat(page.status()).isEqualTo(200);
        assertThat(page.body()).isEqualTo("<p></p>");
        assertThat(page.headers()).containsEntry("RateLimit-Remaining", "7").doesNotContainKey("Retry-After");
        assertThat(left(app, "pages")).containsExactly(7L, 7L);
        assertThat(left(app, "Handlers.fragment")).containsExactly(0L, 4L);
        assertThat(app.get("/page?parts=/thrower").field("status")).isEqualTo("429");
    }

    @OnEach
    void aPermitReturnsAtTheTimeoutThoughTheWorkGoesOn(TestApp app) {
        assertThat(app.get("/slow").body()).isEqualTo("timed out");

        assertThat(app.get("/slow").body()).isEqualTo("timed out");
    }

    @OnEach
    void aRulesOwnStatusIsSentAndOtherRulesCountItAsA429(TestApp app) {
        assertThat(app.get("/paid").header("RateLimit-Policy")).isEqualTo("9;w=3600");

        Reply refused = app.get("/paid");

        assertThat(refused.status()).isEqualTo(402);
        assertThat(refused.headers())
                .containsEntry("Retry-After", "86400")
                .containsEntry("RateLimit-Policy", "9;w=3600");
        assertThat(List.of(refused.field("status"), refused.field("title"), refused.field("reason")))
                .containsExactly("402", "Payment Required", "quota");
        assertThat(left(app, "errors")).containsExactly(9L);
        assertThat(left(app, "rejections")).containsExactly(8L);
    }
}
