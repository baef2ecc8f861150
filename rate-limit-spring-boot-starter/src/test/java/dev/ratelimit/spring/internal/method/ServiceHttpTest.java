package dev.ratelimit.spring.internal.method;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.ratelimit.RateLimitExceededException;
import dev.ratelimit.spring.RateLimited;
import dev.ratelimit.spring.testing.Reply;
import dev.ratelimit.spring.testing.TestApp;
import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.MeterRegistry;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.springframework.aop.support.AopUtils;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.PathVariable;
import org.springframework.web.bind.annotation.RestController;

/** Services, and handlers that need a proxy, in a servlet application. */
class ServiceHttpTest {

    static class Reports {
        @RateLimited(value = "2/1h", key = "{header.X-Team}")
        public String create() {
            return "ok";
        }
    }

    @RestController
    static class Plain {
        private final Reports reports;

        Plain(Reports reports) {
            this.reports = reports;
        }

        @RateLimited("100/1h")
        @GetMapping({"/once", "/free"})
        String once() {
            return reports.create();
        }

        @GetMapping("/twice")
        String twice() {
            return reports.create() + reports.create();
        }
    }

    @RestController
    @RateLimited("1/1h")
    static class Accounts {
        @RateLimited(value = "1/1h", key = "{arg.0}", name = "account")
        @RateLimited(value = "4/1h", name = "address")
        @GetMapping("/accounts/{id}")
        public String read(@PathVariable("id") long id) {
            return "ok";
        }

        public String helper() {
            return "ok";
        }
    }

    private static TestApp app;

    @BeforeAll
    static void start() {
        app = TestApp.start("rate-limit.exclude-paths: /free", Reports.class, Plain.class, Accounts.class);
    }

    @AfterAll
    static void stop() {
        app.close();
    }

    @Test
    void eachCallIsChargedByTheRequestsKeyAndARejectionIsA429() {
        assertThat(app.get("/twice", "X-Team: a").status()).isEqualTo(200);
        Reply rejected = app.get("/once", "X-Team: a");
        assertThat(rejected.status()).isEqualTo(429);
        assertThat(rejected.header("Retry-After")).isEqualTo("1800");
        assertThat(app.get("/once", "X-Team: b").status()).isEqualTo(200);
        assertThat(app.bean(MeterRegistry.class).getMeters())
                .filteredOn(meter -> meter.getId().getName().endsWith("rejected")
                        && "Reports.create".equals(meter.getId().getTag("rule")))
                .anyMatch(meter -> ((Counter) meter).count() >= 1);
    }

    @Test
    void anExcludedPathDoesNotFreeAService() {
        assertThat(app.statuses(3, "/free", "X-Team: c")).containsExactly(200, 200, 429);
    }

    @Test
    void outsideARequestAllShareOneBucket() {
        Reports reports = app.bean(Reports.class);
        assertThat(reports.create() + reports.create()).isEqualTo("okok");
        assertThatThrownBy(reports::create).isInstanceOf(RateLimitExceededException.class);
    }

    @Test
    void aHandlerIsProxiedOnlyForAnArgumentAndPaysEachAnnotationOnce() {
        assertThat(AopUtils.isAopProxy(app.bean(Plain.class))).isFalse();
        assertThat(app.get("/accounts/7").status()).isEqualTo(200);
        Reply rejected = app.get("/accounts/007");
        assertThat(rejected.status()).isEqualTo(429);
        assertThat(rejected.header("Retry-After")).isEqualTo("3600");
        assertThat(rejected.body()).contains("account");
        assertThat(Stream.of(8, 9, 10).map(id -> app.get("/accounts/" + id).status()))
                .containsExactly(200, 200, 429);
        Accounts accounts = app.bean(Accounts.class);
        assertThat(accounts.helper() + accounts.helper()).isEqualTo("okok");
    }
}
