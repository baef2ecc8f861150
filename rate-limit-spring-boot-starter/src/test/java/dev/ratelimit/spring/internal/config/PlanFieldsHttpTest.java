package dev.ratelimit.spring.internal.config;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.ratelimit.Bucket;
import dev.ratelimit.Limit;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.spring.LimitProvider;
import dev.ratelimit.spring.RateLimitBuckets;
import dev.ratelimit.spring.RateLimited;
import dev.ratelimit.spring.testing.Echo;
import dev.ratelimit.spring.testing.TestApp;
import jakarta.servlet.Filter;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletRequestWrapper;
import java.security.Principal;
import java.time.ZoneId;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.springframework.context.annotation.Bean;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.RestController;

class PlanFieldsHttpTest {

    private static final AtomicInteger ASKED = new AtomicInteger();
    private static final List<Limit> PRO = List.of(Limit.quota("3/year"), Limit.parse("9/1h"));

    private static TestApp app;

    @RestController
    static class Plans {
        @Bean
        LimitProvider plans() {
            return request -> {
                ASKED.incrementAndGet();
                return switch (Objects.requireNonNullElse(request.getParameter("c"), "" + request.getRemoteUser())) {
                    case "pro" -> PRO;
                    case "staff" -> LimitProvider.UNLIMITED;
                    case "empty" -> new ArrayList<>(LimitProvider.UNLIMITED);
                    case "twice" -> List.of(Limit.parse("8/1h"), Limit.parse("9/60m"));
                    case "broken" -> throw new IllegalStateException("as asked");
                    default -> null;
                };
            };
        }

        /** Has no order, so it names the user after the rules have been decided for the address. */
        @Bean
        Filter lateLogin() {
            return (request, response, chain) -> chain.doFilter(
                    new HttpServletRequestWrapper((HttpServletRequest) request) {
                        @Override
                        public String getRemoteUser() {
                            return getParameter("user");
                        }

                        @Override
                        public Principal getUserPrincipal() {
                            return getRemoteUser() == null ? null : this::getRemoteUser;
                        }
                    },
                    response);
        }

        @RateLimited(value = "1/1h", limitBean = "plans", key = "{param.c}")
        @GetMapping("/api/annotated")
        void annotated() {}

        @RateLimited(value = "5/1h", quota = "9/day", ban = "1m", banAfter = 2, banMemory = "1h")
        @RateLimited(quota = "100/month", zone = "UTC")
        @RateLimited(concurrency = 2)
        @GetMapping("/repeated")
        void repeated() {}
    }

    @BeforeAll
    static void start() {
        app = TestApp.start("""
                rate-limit:
                  zone: Asia/Tokyo
                  policies:
                    whole: {concurrency: 2, quota: "1,000/month", limit: 5/1s, ban: [1m, 1h]}
                    free: {limit: 1/1h, limit-bean: plans}
                  rules:
                    - {name: api, path: /api/**, limit: 1/1h, limit-bean: plans, bucket-key: "{param.c}"}
                    - {name: late, path: /late, policy: free}
                """, Plans.class, Echo.class);
    }

    @AfterAll
    static void stop() {
        app.close();
    }

    @Test
    void aCustomerGetsTheBeansLimitsWhichIsAskedOnceForARuleAndAnAnnotation() {
        ASKED.set(0);
        assertThat(app.statuses(4, "/api/annotated?c=pro")).containsExactly(200, 200, 200, 429);
        assertThat(ASKED).hasValue(4);

        RateLimitBuckets buckets = app.bean(RateLimitBuckets.class);
        assertThat(buckets.buckets("api", Map.of("param.c", "pro"), PRO))
                .extracting(bucket -> bucket.peek(1).allowed())
                .containsExactly(true, false);
        assertThatThrownBy(() -> buckets.buckets("api", Map.of("param.c", "pro")))
                .hasMessageContaining("not known without a request");
    }

    @ParameterizedTest
    @ValueSource(strings = {"nobody", "empty", "twice", "broken"})
    void withoutAUsableAnswerTheWrittenLimitsApply(String customer) {
        assertThat(app.statuses(2, "/api/x?c=" + customer)).containsExactly(200, 429);
    }

    @Test
    void onlyTheConstantIsUnlimited() {
        assertThat(app.statuses(5, "/api/annotated?c=staff")).containsOnly(200);
    }

    @Test
    void aUserWhoIsNamedLateGetsTheirOwnLimits() {
        assertThat(app.statuses(4, "/late?user=pro")).containsExactly(200, 200, 200, 429);
    }

    @Test
    void bucketsAreRatesThenQuotasThenPermits() {
        assertThat(app.bean(RateLimitBuckets.class).buckets("whole", Map.of("user", "alice")))
                .extracting(Bucket::limit)
                .containsExactly(
                        Limit.parse("5/1s"),
                        Limit.quota("1000/month").in(ZoneId.of("Asia/Tokyo")),
                        Limit.concurrency(2));
    }

    @Test
    void theNewFieldsRenameNoRepeatedAnnotationAndTheirAmountsNameNone() {
        assertThat(app.bean(RuleRegistry.class).current().all())
                .extracting(CompiledRule::name)
                .filteredOn(name -> name.contains("repeated"))
                .map(name -> name.substring(name.indexOf("repeated")))
                .containsExactlyInAnyOrder("repeated 5/1h", "repeated quota month", "repeated concurrency");
    }
}
