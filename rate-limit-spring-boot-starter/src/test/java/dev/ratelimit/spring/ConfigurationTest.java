package dev.ratelimit.spring;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.ratelimit.RateLimiter;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.memory.MemoryRateLimiter;
import dev.ratelimit.spring.autoconfigure.RateLimitAutoConfiguration;
import dev.ratelimit.spring.internal.InvalidConfigurationException;
import dev.ratelimit.spring.internal.config.RuleRegistry;
import dev.ratelimit.spring.testing.Contexts;
import jakarta.servlet.Filter;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.Objects;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.springframework.boot.SpringApplication;
import org.springframework.boot.WebApplicationType;
import org.springframework.boot.autoconfigure.AutoConfigurations;
import org.springframework.boot.test.context.FilteredClassLoader;
import org.springframework.boot.test.context.runner.ApplicationContextRunner;
import org.springframework.boot.test.context.runner.ReactiveWebApplicationContextRunner;
import org.springframework.boot.test.context.runner.WebApplicationContextRunner;
import org.springframework.boot.test.system.CapturedOutput;
import org.springframework.boot.test.system.OutputCaptureExtension;
import org.springframework.core.NestedExceptionUtils;
import org.springframework.core.env.SystemEnvironmentPropertySource;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.RestController;

class ConfigurationTest {

    private static final String EXPECTED = "POST,PUT /a,/b: 1000/1d and 2/1s per {ip}, counting 401, 5xx";

    private static void assertRefused(WebApplicationContextRunner runner, String... parts) {
        runner.run(context -> assertThat(NestedExceptionUtils.getMostSpecificCause(
                        Objects.requireNonNull(context.getStartupFailure(), "it started")))
                .isInstanceOf(InvalidConfigurationException.class)
                .hasMessageContainingAll(parts));
    }

    private static void assertRules(WebApplicationContextRunner runner, String... descriptions) {
        runner.run(context -> assertThat(
                        context.getBean(RuleRegistry.class).current().all())
                .extracting(CompiledRule::description)
                .containsExactly(descriptions));
    }

    private static WebApplicationContextRunner withVariables(Map<String, Object> variables) {
        return Contexts.of("")
                .withInitializer(context -> context.getEnvironment()
                        .getPropertySources()
                        .addFirst(new SystemEnvironmentPropertySource("test-systemEnvironment", variables)));
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            rules: [{name: a, limt: 1/1m}]                   | rule 'a', field 'limt'       | did you mean 'limit'?
            rules: [{limt: 1/1m}]                            | rate-limit.rules[0].limt     | did you mean 'limit'?
            rules: [{name: a, limit: 100}]                   | rule 'a', field 'limit'      | such as 100/1m
            rules: [{name: a, limit: 1/1m, bucket-key: {ip}}] | rule 'a', field 'bucket-key' | in quotes: "{ip}"
            rules: [{name: a, limit: 1/1m, path: []}]        | rule 'a', field 'path'       | no value
            rules: [{name: a, limit: 1/1m, path: }]          | rule 'a', field 'path'       | no value
            rules: [{name: a, limit: 1/1m, pattern: [x]}]    | rule 'a', field 'pattern'    | not a list
            rules: [{name: a, limit: 1/1m, bucket-key: '{plan}'}] | field 'bucket-key'      | unknown placeholder
            max-body-memory: 0                               | rate-limit.max-body-memory   | such as 64MB
            rules: {a: {limit: 1/1m}}                        | rate-limit.rules.a           | start each with '- '
            policies: {gold: 1/1m}                           | rate-limit.policies.gold     | 'limit: 100/1m'
            policies: {gold: {limit: 1/1m, cost: 2}}         | field 'cost'                 | use one of limit
            signatures: [{header.X-Tenant}]                  | rate-limit.signatures        | "{header.X-Tenant}"
            trusted-proxy: 10.0.0.0/8                        | unknown setting              | 'trusted-proxies'
            rule: [{limit: 1/1m}]                            | unknown setting              | did you mean 'rules'?
            api: {tokn: a}                                   | unknown setting              | 'api.token'
            trusted-proxies: lb.example                      | rate-limit.trusted-proxies   | CIDR
            headers: [draft-7, draft-8]                      | rate-limit.headers           | keep one
            headers: legasy                                  | rate-limit.headers           | 'legacy'
            memory: {max-keys: 0}                            | rate-limit.memory.max-keys   | 0
            multiplier: -1                                   | rate-limit.multiplier        | above 0
            rules-file: nowhere.yml, rules-file-strict: true | nowhere.yml                  | missing
            """)
    void aMistakeStopsStartUp(String settings, String where, String fix) {
        assertRefused(Contexts.of("rate-limit: {" + settings + "}"), where, fix);
    }

    @Test
    void rulesWorkFromAPropertiesFile() {
        assertRules(
                Contexts.of("")
                        .withPropertyValues(
                                "rate-limit.rules[0].path=/a,/b",
                                "rate-limit.rules[0].methods=post, put",
                                "rate-limit.rules[0].limit=1,000/day,2/s",
                                "rate-limit.rules[0].bucketKey={ip}",
                                "rate-limit.rules[0].count=401,5xx"),
                EXPECTED);
    }

    @ParameterizedTest
    @CsvSource({"RATELIMIT, BUCKETKEY", "RATE_LIMIT, BUCKET_KEY"})
    void rulesWorkFromEnvironmentVariables(String prefix, String bucketKey) {
        assertRules(
                withVariables(Map.of(
                        prefix + "_RULES_0_PATH",
                        "/a,/b",
                        prefix + "_RULES_0_METHODS",
                        "POST,PUT",
                        prefix + "_RULES_0_LIMIT",
                        "1,000/day,2/s",
                        prefix + "_RULES_0_" + bucketKey,
                        "{ip}",
                        prefix + "_RULES_0_COUNT",
                        "401,5xx",
                        prefix + "_RULES_1_POLICY",
                        "Gold",
                        prefix + "_SOMETHING_ELSE",
                        "1",
                        "RATELIMIT_POLICIES_GOLD_LIMIT",
                        "5/1m")),
                EXPECTED,
                "every request: 5/1m (policy gold) per {client}");
    }

    @Test
    void aVariableThatWouldBeIgnoredIsRefused() {
        assertRefused(
                withVariables(Map.of("RATELIMIT_RULES_0_LIMIT", "1/1m", "RATELIMIT_RULES_0_BUCKET_KEY", "{ip}")),
                "BUCKETKEY");
    }

    @Test
    void aTinyRefillSurvivesYamlsNumbers() {
        assertRules(
                Contexts.of("rate-limit.rules: [{burst: 1_000, refill: 0.00001}]"),
                "every request: 1000/100000000s per {client}");
    }

    static class Service {
        @RateLimited("1/1m")
        static void work() {}
    }

    static class NoController {
        @RateLimited("1/1m")
        @GetMapping("/")
        void work() {}
    }

    @RestController
    static class BadRate {
        @RateLimited("10/60")
        @GetMapping("/a")
        void rate() {}

        @RateLimited("${absent}")
        @GetMapping("/b")
        void property() {}

        @RateLimited(value = "1/1m", name = "twice")
        @RateLimited(value = "2/1m", name = "twice")
        @GetMapping("/c")
        void names() {}
    }

    @RestController
    static class BadVariable {
        @RateLimited(value = "1/1m", key = "{var.id}")
        @GetMapping("/{name}")
        void work() {}
    }

    @Test
    void anAnnotationThatWouldDoNothingOrIsWrongStopsStartUp() {
        assertRefused(Contexts.of("").withBean(Service.class), "Service.work()", "it is static");
        assertRefused(Contexts.of("").withBean(NoController.class), "NoController.work()", "would do nothing");
        assertRefused(Contexts.of("").withBean(BadVariable.class), "{var.id} is not a variable of /{name}");
        assertRefused(Contexts.of("").withBean(BadRate.class), "BadRate.rate", "no unit", "'absent'", "same name");
    }

    @Test
    void withoutAServletContainerThereIsALimiterButRulesAreRefusedInWebFlux() {
        AutoConfigurations starter = AutoConfigurations.of(RateLimitAutoConfiguration.class);
        new ApplicationContextRunner()
                .withConfiguration(starter)
                .withClassLoader(new FilteredClassLoader("jakarta.servlet", "org.springframework.web.servlet"))
                .run(context ->
                        assertThat(context).hasSingleBean(RateLimiter.class).doesNotHaveBean(Filter.class));
        new ReactiveWebApplicationContextRunner()
                .withConfiguration(starter)
                .withPropertyValues("rate-limit.rules[0].limit=1/1m")
                .run(context -> assertThat(context).getFailure().hasMessageContaining("need a servlet application"));
    }

    @Test
    void backsOffForTheApplicationsOwnLimiter() {
        Contexts.of("")
                .withBean("own", RateLimiter.class, MemoryRateLimiter::create)
                .run(context ->
                        assertThat(context).getBeanNames(RateLimiter.class).containsExactly("own"));
    }

    @ParameterizedTest
    @ExtendWith(OutputCaptureExtension.class)
    @CsvSource(delimiter = '|', textBlock = """
            pattern: *:*             | put it in quotes: "*:*"
            bucket-key: {ip}:{path}  | put it in quotes: "{ip}:{path}"
            cost: 2                  | rule 'a', field 'cost': a cost of 2 can never fit
            """)
    void theFailureIsExplainedWithoutAStackTrace(String line, String cause, @TempDir Path folder, CapturedOutput log)
            throws IOException {
        Path file = Files.writeString(
                folder.resolve("application.yml"), "rate-limit:\n  rules:\n  - name: a\n    limit: 1/1m\n    " + line);
        SpringApplication application = new SpringApplication(RateLimitAutoConfiguration.class);
        application.setWebApplicationType(WebApplicationType.NONE);
        assertThatThrownBy(() -> application.run("--spring.config.location=" + file.toUri()));
        assertThat(log.getAll()).contains("APPLICATION FAILED TO START", cause);
    }
}
