package dev.ratelimit.spring.internal.config;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.rules.Rule;
import dev.ratelimit.rules.RuleLoader;
import dev.ratelimit.spring.RateLimited;
import dev.ratelimit.spring.RequestPlaceholder;
import dev.ratelimit.spring.testing.Contexts;
import dev.ratelimit.spring.testing.TestApp;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.springframework.cloud.context.config.annotation.RefreshScope;
import org.springframework.cloud.context.refresh.ContextRefresher;
import org.springframework.context.annotation.Bean;
import org.springframework.core.env.Environment;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.RestController;

/** Spring Cloud's refresh, from a changed file. */
class RefreshHttpTest {

    private static final AtomicInteger LOADS = new AtomicInteger();
    private static final String GOLD = "rate-limit.policies.gold.limit=2/1h\n";
    private static final String SILVER = "rate-limit.policies.silver.limit=2/1h\n";
    private static final String RULE = """
            rate-limit.rules[0].name=inline
            rate-limit.rules[0].path=/inline
            rate-limit.rules[0].bucket-key={tenant}
            rate-limit.rules[0].limit=2/1h
            """;

    @TempDir
    static Path folder;

    private static TestApp app;

    @RefreshScope
    @RestController
    static class Handlers {
        @GetMapping({"/inline", "/loaded"})
        public String plain() {
            return "ok";
        }

        @GetMapping("/annotated")
        @RateLimited(policy = "gold")
        public String annotated() {
            return "ok";
        }
    }

    static class Beans {
        @Bean
        @RefreshScope
        RuleLoader contracts(Environment environment) {
            String policy = environment.getProperty("contract", "silver");
            return new RuleLoader() {
                @Override
                public List<Rule> load() {
                    LOADS.incrementAndGet();
                    return List.of(Rule.named("loaded").with("path", "/loaded").with("policy", policy));
                }

                @Override
                public Duration refreshInterval() {
                    return Duration.ZERO;
                }
            };
        }

        @Bean
        @RefreshScope
        RequestPlaceholder tenant() {
            return request -> "one";
        }
    }

    @BeforeAll
    static void start() throws IOException {
        Path file = Files.writeString(folder.resolve("live.properties"), GOLD + SILVER + RULE);
        // A refresh starts from the system properties and the arguments.
        System.setProperty("spring.config.import", "file:" + file);
        app = TestApp.start("test.libraries: cloud", Handlers.class, Beans.class);
        assertThat(LOADS).hasValue(1);
    }

    @AfterAll
    static void stop() {
        System.clearProperty("spring.config.import");
        if (app != null) {
            app.close();
        }
    }

    @BeforeEach
    void reset() throws IOException {
        refresh(GOLD + SILVER + RULE);
        app.refill();
        assertThat(errors()).isEmpty();
    }

    private static void refresh(String properties) throws IOException {
        Files.writeString(folder.resolve("live.properties"), properties);
        app.bean(ContextRefresher.class).refresh();
    }

    private static List<?> errors() {
        return app.bean(RuleRegistry.class).current().errors();
    }

    @Test
    void aChangedRuleKeepsItsBucketAndARemovedOneEnds() throws IOException {
        assertThat(app.statuses(3, "/inline")).containsExactly(200, 200, 429);
        refresh(GOLD + SILVER + RULE.replace("2/1h", "1/1h"));
        assertThat(app.get("/inline").status()).isEqualTo(429);
        app.refill();
        assertThat(app.statuses(2, "/inline")).containsExactly(200, 429);
        refresh(GOLD + SILVER);
        assertThat(app.statuses(3, "/inline")).containsOnly(200);
    }

    @Test
    void theMultiplierReachesEverySourceAndExclusionsApply() throws IOException {
        assertThat(app.statuses(3, "/annotated")).containsExactly(200, 200, 429);
        refresh(GOLD + SILVER + RULE + "rate-limit.multiplier=1.5");
        app.refill();
        for (String path : List.of("/inline", "/loaded", "/annotated")) {
            assertThat(app.statuses(4, path)).as(path).containsExactly(200, 200, 200, 429);
        }
        refresh(GOLD + SILVER + RULE + "rate-limit.exclude-paths=/inline");
        assertThat(app.statuses(3, "/inline")).containsOnly(200);
    }

    @Test
    void aScopedLoaderIsAskedOnceAndMayFollowARenamedPolicy() throws IOException {
        int before = LOADS.get();
        refresh(GOLD + RULE + "rate-limit.policies.tin.limit=1/1h\ncontract=tin");
        assertThat(LOADS).hasValue(before + 1);
        assertThat(errors()).isEmpty();
        assertThat(app.statuses(2, "/loaded")).containsExactly(200, 429);
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                GOLD + SILVER + "rate-limit.multiplier=many",
                GOLD + SILVER + "rate-limit.rules[0].limit=often",
                GOLD + SILVER + "rate-limit.rules[0].limt=9/1h",
                GOLD + SILVER + RULE + "contract=absent",
                GOLD,
                SILVER
            })
    void aMistakeKeepsTheLastGoodRules(String properties) throws IOException {
        refresh(properties);
        assertThat(errors()).isNotEmpty();
        for (String path : List.of("/inline", "/loaded", "/annotated")) {
            assertThat(app.statuses(3, path)).as(path).containsExactly(200, 200, 429);
        }
    }

    @Test
    void policiesThatSpringWouldMergeStopStartUp() {
        Contexts.of("rate-limit.policies: {gold_plan: {limit: 1/1m}, gold-plan: {limit: 9/1m}}")
                .run(context -> assertThat(context).getFailure().hasMessageContainingAll("gold_plan", "gold-plan"));
    }
}
