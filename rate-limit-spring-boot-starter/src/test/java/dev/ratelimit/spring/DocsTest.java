package dev.ratelimit.spring;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.rules.ParsedRules;
import dev.ratelimit.rules.RuleParser;
import dev.ratelimit.spring.internal.config.RuleRegistry;
import dev.ratelimit.spring.internal.properties.KnownKeys;
import dev.ratelimit.spring.testing.Contexts;
import java.nio.file.Path;
import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.springframework.boot.test.context.runner.WebApplicationContextRunner;
import org.springframework.boot.test.util.TestPropertyValues;

/** Holds the manual to the product. */
class DocsTest {

    private static final Pattern CONFIGURATION = Pattern.compile("(?m)^rate-limit[:.]");
    private static final Pattern RULE_FILE = Pattern.compile("(?m)^(rules:|- )|\"endpoints\": \\[");

    static Stream<Docs.Block> configurations() {
        return Docs.blocks()
                .filter(block -> List.of("yaml", "yml", "properties").contains(block.language()))
                .filter(block -> !block.text().contains("redis.url: redis://localhost"))
                .filter(block -> CONFIGURATION.matcher(block.text()).find());
    }

    static Stream<Docs.Block> ruleFiles() {
        return Docs.blocks()
                .filter(block -> List.of("yaml", "yml", "json").contains(block.language()))
                .filter(block -> RULE_FILE.matcher(block.text()).find());
    }

    @ParameterizedTest
    @MethodSource("configurations")
    void aConfigurationExampleStartsAndEveryRuleIsReachable(Docs.Block block, @TempDir Path folder) {
        WebApplicationContextRunner runner = block.language().equals("properties")
                ? Contexts.of("").withPropertyValues(block.text().split("\n+", 0))
                : Contexts.of(block.text());
        runner.withBean("plan", RequestPlaceholder.class, () -> request -> null)
                .withBean("promptSize", RequestCost.class, () -> request -> 1)
                .withBean("pageSize", RequestCost.class, () -> request -> 1)
                .withBean("plans", LimitProvider.class, () -> request -> null)
                .withInitializer(context -> TestPropertyValues.of("rate-limit.memory.file=" + folder.resolve("limits"))
                        .applyTo(context.getEnvironment(), TestPropertyValues.Type.MAP, "file"))
                .run(context -> assertThat(context.getBean(RuleRegistry.class)
                                .current()
                                .ruleSet()
                                .warnings())
                        .isEmpty());
    }

    @ParameterizedTest
    @MethodSource("ruleFiles")
    void aRuleFileExampleLoads(Docs.Block block) {
        ParsedRules parsed = RuleParser.parse(block.text(), block.page().toString());
        assertThat(parsed.problems()).isEmpty();
        assertThat(parsed.rules()).isNotEmpty();
    }

    @Test
    void everySettingIsDocumented() {
        String page = Docs.read(Docs.ROOT.resolve("docs/reference/settings.md"));
        assertThat(KnownKeys.read().keySet())
                .isNotEmpty()
                .filteredOn(key -> !page.contains("`" + key.substring("rate-limit.".length()) + "`"))
                .isEmpty();
    }
}
