package dev.ratelimit.spring;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.ManualClock;
import dev.ratelimit.RateLimiter;
import dev.ratelimit.internal.limiter.Limiter;
import dev.ratelimit.rules.ParsedRules;
import dev.ratelimit.rules.Rule;
import dev.ratelimit.rules.RuleLoader;
import dev.ratelimit.rules.RuleParser;
import dev.ratelimit.spring.internal.StartupWarnings;
import dev.ratelimit.spring.internal.config.RuleRegistry;
import dev.ratelimit.spring.testing.Contexts;
import dev.ratelimit.spring.testing.TestApp;
import java.time.Clock;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.springframework.boot.actuate.endpoint.annotation.ReadOperation;
import org.springframework.boot.actuate.endpoint.web.annotation.WebEndpoint;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Import;
import org.springframework.http.HttpInputMessage;
import org.springframework.http.HttpOutputMessage;
import org.springframework.http.MediaType;
import org.springframework.http.converter.AbstractHttpMessageConverter;
import org.springframework.http.converter.HttpMessageConverter;
import org.springframework.web.bind.annotation.PostMapping;
import org.springframework.web.bind.annotation.RequestBody;
import org.springframework.web.bind.annotation.RestController;
import org.springframework.web.servlet.config.annotation.WebMvcConfigurer;

/** Set-ups that limit more or less than they seem to, and what start-up says of them. */
class WarningsHttpTest {

    private static final String MONITORED =
            "management.endpoints.web.exposure.include: health, prometheus, ratelimit\n";

    @WebEndpoint(id = "prometheus")
    static class Scrape {
        @ReadOperation
        public String scrape() {
            return "";
        }
    }

    record Login(String email) {}

    @RestController
    static class Formats implements WebMvcConfigurer {

        @PostMapping("/any")
        void any(@RequestBody Login login) {}

        @PostMapping(path = "/only", consumes = "application/json")
        void only(@RequestBody Login login) {}

        @Bean
        HttpMessageConverter<Login> yaml() {
            return new AbstractHttpMessageConverter<Login>(MediaType.valueOf("application/yaml")) {
                @Override
                protected boolean supports(Class<?> type) {
                    return type == Login.class;
                }

                @Override
                protected Login readInternal(Class<? extends Login> type, HttpInputMessage message) {
                    return new Login("ann");
                }

                @Override
                protected void writeInternal(Login login, HttpOutputMessage message) {}
            };
        }
    }

    static class Loaders {

        static final String TEXT = "[{name: good, path: /a, limit: 1/1m}, {name: typo, path: /b, limt: 1/1m}]";

        @Bean
        RuleLoader copying() {
            return () -> new ArrayList<>(RuleParser.parse(TEXT.replace("good", "copied"), "copied.yml")
                    .rules());
        }

        @Bean
        RuleLoader keeping() {
            List<Rule> rules =
                    RuleParser.parse(TEXT.replace("good", "kept"), "kept.yml").rules();
            return () -> rules;
        }

        @Bean
        RuleLoader attentive() {
            return () -> {
                ParsedRules parsed = RuleParser.parse(TEXT, "read.yml");
                assertThat(parsed.problems()).hasSize(1);
                return parsed.rules();
            };
        }
    }

    static class Calendar {
        @Bean
        Clock businessClock() {
            return Clock.systemUTC();
        }

        @Bean
        Supplier<Clock> injected(Clock any) {
            return () -> any;
        }
    }

    @Import(ManualClock.class)
    static class WithManualClock {}

    private static List<String> warnings(String yaml, Class<?>... beans) {
        try (TestApp app = TestApp.start(yaml, beans)) {
            return Stream.concat(
                            app.bean(StartupWarnings.class).all().stream(),
                            app.bean(RuleRegistry.class).current().warnings().stream())
                    .toList();
        }
    }

    @Test
    void aCatchAllThatLimitsMonitorsIsWarnedOf() {
        assertThat(warnings(MONITORED + """
                        rate-limit.exclude-paths: /static/**
                        rate-limit.rules: [{name: all, limit: 9/1m}]
                        """, Scrape.class))
                .satisfiesExactly(
                        health -> assertThat(health)
                                .contains("rule 'all'", "add /actuator/health/** to rate-limit.exclude-paths"),
                        scrape -> assertThat(scrape).contains("Prometheus scrape at /actuator/prometheus"));
    }

    @Test
    void monitorsThatAreExcludedExemptOrNotChargedAreNot() {
        assertThat(warnings(MONITORED + """
                        rate-limit.rules:
                          - {ips: 10.0.0.0/8, exempt: true}
                          - {name: all, limit: 9/1m}
                          - {name: logins, group: g, bucket-key: "{ip}", limit: 9/1m, count: failed-logins}
                        """, Scrape.class)).isEmpty();
    }

    @Test
    void countsThatLetGuessesThroughAndFormatsThatHideAKeyAreWarnedOf() {
        assertThat(warnings("""
                        rate-limit.rules:
                          - {name: unheld, path: /a, limit: 9/1m, count: 4xx, hold: false}
                          - {name: late, path: /b, limit: 9/1m, count: failed-logins}
                          - {name: any, path: /any, bucket-key: "{json.email}", limit: 9/1m}
                          - {name: only, path: /only, bucket-key: "{json.email}", limit: 9/1m}
                        """, Formats.class))
                .satisfiesExactly(
                        any -> assertThat(any).contains("rule 'any'", "application/yaml", "{arg.", "consumes"),
                        unheld -> assertThat(unheld).contains("rule 'unheld'", "guessed in parallel"),
                        late -> assertThat(late).contains("rule 'late'", "\"{ip}\""));
    }

    @Test
    void problemsThatALoaderNeverAsksForAreItsErrors() {
        try (TestApp app = TestApp.start(MONITORED, Loaders.class)) {
            assertThat(app.get("/actuator/ratelimit").field("loadErrors"))
                    .contains("copied.yml:1, rule 'typo', field 'limt'", "kept.yml:1")
                    .doesNotContain("read.yml");
            assertThat(app.bean(RuleRegistry.class).current().ruleSet().rules()).hasSize(3);
        }
    }

    @Test
    void anImportedManualClockLeavesTheApplicationItsOwn() {
        Contexts.of("")
                .withUserConfiguration(Calendar.class, WithManualClock.class)
                .run(context -> {
                    assertThat(context.getBean(Supplier.class).get()).isSameAs(context.getBean("businessClock"));
                    assertThat(Limiter.of(context.getBean(RateLimiter.class)).hasManualClock())
                            .isTrue();
                });
    }
}
