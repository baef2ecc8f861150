package dev.ratelimit.spring.internal.config;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.rules.Rule;
import dev.ratelimit.rules.RuleLoader;
import dev.ratelimit.testing.Eventually;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.springframework.context.support.GenericApplicationContext;

/** Moves rules between the file and a loader, so that for a while both have the same name. */
class MovedRulesTest {

    @TempDir
    Path folder;

    private final GenericApplicationContext context = new GenericApplicationContext();
    private volatile List<Rule> rows = List.of();
    private RuleRegistry registry;

    private void start() {
        context.registerBean("rows", RuleLoader.class, () -> new RuleLoader() {
            @Override
            public List<Rule> load() {
                return rows;
            }

            @Override
            public Duration refreshInterval() {
                return Duration.ofSeconds(1);
            }
        });
        context.refresh();
        registry = new RuleRegistry(
                context,
                new RuleRegistry.Setup(Map.of(), folder.resolve("rules.yml").toString(), false, () -> false),
                List.of());
        registry.current();
    }

    @AfterEach
    void stop() {
        registry.close();
        context.close();
    }

    private void inFile(String... names) throws IOException {
        List<String> lines = Stream.of(names)
                .map(name -> "- {name: " + name + ", path: /file/" + name + ", limit: 1/1h}")
                .toList();
        Files.move(
                Files.write(folder.resolve("next"), lines),
                folder.resolve("rules.yml"),
                StandardCopyOption.ATOMIC_MOVE);
    }

    private static Rule row(String name) {
        return Rule.named(name).with("path", "/loader/" + name).with("limit", "1/1h");
    }

    private List<String> inForce() {
        return registry.current().all().stream()
                .map(CompiledRule::conditions)
                .map(Object::toString)
                .toList();
    }

    @Test
    void aRefusedRuleComesIntoForceWhenItsNameIsFree() throws IOException {
        inFile("x", "stays");
        start();
        rows = List.of(row("x"));
        Eventually.holds(
                "the second x is refused", () -> !registry.current().errors().isEmpty());

        inFile("stays");
        Eventually.holds("the file is reloaded", () -> !inForce().contains("/file/x"));
        assertThat(inForce()).containsExactly("/file/stays", "/loader/x");
        assertThat(registry.current().errors()).isEmpty();
    }

    @Test
    void soDoesOneThatStartUpDroppedBesideAnInvalidOne() throws IOException {
        inFile("x", "stays");
        rows = List.of(row("x"), Rule.named("bad").with("limt", "1/1h"));
        start();

        inFile("stays");
        Eventually.holds("the file is reloaded", () -> !inForce().contains("/file/x"));
        assertThat(inForce()).containsExactly("/file/stays", "/loader/x");
        assertThat(registry.current().errors()).singleElement().asString().contains("limt");
    }

    @Test
    void twoSourcesCanSwapTheirRules() throws IOException {
        inFile("x");
        rows = List.of(row("other"));
        start();

        rows = List.of(row("x"));
        inFile("other");
        Eventually.holds("both are reloaded", () -> inForce().equals(List.of("/file/other", "/loader/x")));
        assertThat(registry.current().errors()).isEmpty();
    }
}
