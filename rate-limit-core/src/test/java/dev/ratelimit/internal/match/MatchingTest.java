package dev.ratelimit.internal.match;

import static dev.ratelimit.testing.Rules.get;
import static dev.ratelimit.testing.Rules.names;
import static dev.ratelimit.testing.Rules.request;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.template.Stage;
import dev.ratelimit.testing.Rules;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class MatchingTest {

    private static final RuleSet SITE = Rules.of("""
            rules:
              - {name: public, path: /public/**, exempt: true}
              - {name: cheap, path: /cheap, limit: 1000/1m}
              - {name: x, path: /api/x, limit: 1/1m}
              - {name: api, path: /api/**, limit: 10/1m}
            """);

    @Test
    void firstMatchWinsInAGroupAndEveryGroupApplies() {
        RuleSet rules = Rules.of("""
                rules:
                  - {name: trial, limit: 1/1m, shadow: true}
                  - {name: office, ips: 10.0.0.0/8, exempt: true}
                  - {name: read, methods: get, limit: 1/1m}
                  - {name: rest, limit: 1/1m}
                  - {name: all, group: site, bucket-key: site, limit: 1/1m}
                """);
        assertThat(names(rules.match(request("HEAD", "/")))).containsExactly("trial", "read", "all");
        assertThat(names(rules.match(request("PUT", "/")))).containsExactly("trial", "rest", "all");
        assertThat(names(rules.match(get("/").from("::ffff:10.1.2.3")))).containsExactly("trial", "office", "all");
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "/%61pi/x",
                "/api/x/",
                "//api//x",
                "/api/./x",
                "/api;a=b/x;c",
                "/api%2Fx",
                "/public/../api/x",
                "/public/%2e%2e/api/x",
                "/public/..;/api/x",
                "/api\\x",
                "/../api/x",
                "/actuator/health/../../api/x"
            })
    void noSpellingEscapesTheRuleOfThePlainOne(String path) {
        assertThat(names(SITE.match(get(path)))).contains("x");
    }

    @ParameterizedTest
    @ValueSource(strings = {"/api/../public/a", "/api/../cheap", "/api/%2e%2e/actuator/health", "/api/..%2Fcheap"})
    void noSpellingGainsAnExemptionOrAMoreGenerousRule(String path) {
        assertThat(names(SITE.match(get(path)))).contains("api");
    }

    @Test
    void aRuleThatWinsUnderBothReadingsAppliesOnce() {
        assertThat(names(SITE.match(get("/api//y/")))).containsExactly("api");
        assertThat(SITE.start(get("/actuator/health/liveness"), Stage.ANONYMOUS).excluded())
                .isTrue();
    }

    @Test
    void aGroupWaitsOnlyWhereTheUserMatters() {
        RuleSet rules = Rules.of("""
                rules:
                  - {name: trial, pattern: "user=*", limit: 1/1m, shadow: true}
                  - {name: vip, path: /shop/**, pattern: "user=vip", exempt: true}
                  - {name: account, path: /account, limit: 1/1m}
                  - {name: address, bucket-key: "{ip}", limit: 1/1m}
                """);
        Map<String, List<List<String>>> expected = Map.of(
                "/login", List.of(List.of("address"), List.of("trial")),
                "/account", List.of(List.of(), List.of("trial", "account")),
                "/shop/a", List.of(List.of(), List.of("trial", "address")));
        expected.forEach((path, stages) -> {
            Matches first = rules.start(get(path).with("user", "alice"), Stage.ANONYMOUS);
            assertThat(names(first.all())).isEqualTo(stages.get(0));
            assertThat(names(Rules.added(first, first.withUser()))).isEqualTo(stages.get(1));
            assertThat(first.withUser().waitsForUser()).isFalse();
        });
        assertThat(rules.heldBack()).singleElement().asString().contains("'address'", "'vip'");
    }

    @Test
    void theIndexFindsWhatTryingEveryRuleFinds() {
        Random random = new Random(1);
        String[] patterns = {"a", "b", "c", "*", "a*", "?"};
        String[] segments = {"a", "b", "c", "ab", "", ".."};
        for (int round = 0; round < 100; round++) {
            RuleSet rules = Rules.of(IntStream.range(0, 20)
                    .mapToObj(i -> "- {name: r" + i + ", limit: 1/1s, shadow: " + random.nextBoolean() + ", path: '"
                            + path(random, patterns)
                            + List.of("", "", "/", "/**").get(random.nextInt(4)) + "'}")
                    .collect(Collectors.joining("\n", "rules:\n", "")));
            List<CompiledRule> all = rules.rules();
            assertThat(rules.unreachable()).hasSize((int) IntStream.range(0, all.size())
                    .filter(i -> all.subList(0, i).stream()
                            .anyMatch(earlier -> !earlier.shadow()
                                    && earlier.conditions().covers(all.get(i).conditions())))
                    .count());
            for (int i = 0; i < 50; i++) {
                Explanation explanation = rules.explain(get(path(random, segments)));
                assertThat(explanation.matches())
                        .isEqualTo(explanation.groups().stream()
                                .flatMap(group -> group.steps().stream())
                                .map(Explanation.Step::match)
                                .filter(match -> match != null)
                                .distinct()
                                .toList());
            }
        }
    }

    private static String path(Random random, String[] parts) {
        return random.ints(1 + random.nextInt(3), 0, parts.length)
                .mapToObj(i -> "/" + parts[i])
                .collect(Collectors.joining());
    }

    @Test
    void explainsEachRuleUpToTheWinnerAndHidesCredentials() {
        RuleSet rules = Rules.of("""
                signatures: ["{header.X-Api-Key}:{path}"]
                rules:
                  - {name: a, path: /a, limit: 1/1m}
                  - {name: b, methods: POST, limit: 1/1m}
                  - {name: c, ips: 10.0.0.0/8, limit: 1/1m}
                  - {name: d, pattern: "gold*", limit: 1/1m}
                  - {name: e, pattern: "sk_*", limit: 1/1m, cost: 1, count: failures}
                  - {name: f, limit: 1/1m}
                """);
        Explanation explanation = rules.explain(get("/x").with("header.X-Api-Key", "sk_hunter2"));
        Explanation.Group group = explanation.groups().get(0);
        assertThat(group.steps())
                .extracting(Explanation.Step::reason)
                .containsExactly(
                        "the path does not match /a",
                        "the method is not POST",
                        "the address is not in 10.0.0.0/8",
                        "no signature matches gold*",
                        "matches");
        assertThat(group.winner().rule().description()).isEqualTo("sk_*: 1/1m per signature, counting failures");
        assertThat(explanation.toString()).contains(":/x").doesNotContain("hunter2");
    }

    @Test
    void warnsOfWhatIsValidButHardlyMeant() {
        RuleSet rules = Rules.of("""
                rules:
                  - {name: glob, pattern: "/api/**", limit: 1/1m}
                  - {name: colon, path: "/users/:id", limit: 1/1m}
                  - {name: constant, path: /a, bucket-key: X-Api-Key, limit: 1/1m}
                  - {name: fine, path: "/jobs/{id}:cancel", bucket-key: everyone, limit: 1/1m}
                """);
        assertThat(rules.warnings())
                .satisfiesExactly(
                        warning -> assertThat(warning).contains("'glob'", "write 'path'"),
                        warning -> assertThat(warning).contains("'colon'", "{id}"),
                        warning -> assertThat(warning).contains("'constant'", "{header.X-Api-Key}"));
    }

    @Test
    void warnsOfRulesThatCannotBeReached() {
        RuleSet rules = Rules.of("""
                rules:
                  - {name: trial, limit: 1/1m, shadow: true}
                  - {name: api, path: /api/**, methods: [GET, POST], limit: 1/1m}
                  - {name: lost, path: "/api/users/{id}", methods: HEAD, limit: 1/1m}
                  - {name: other-method, path: /api/users, limit: 1/1m}
                  - {name: other-group, path: /api/users, methods: GET, group: g, limit: 1/1m}
                  - {name: users, pattern: "user=*", limit: 1/1m}
                  - {name: lost-too, pattern: "user=a*", limit: 1/1m}
                """);
        assertThat(rules.unreachable())
                .satisfiesExactly(
                        warning -> assertThat(warning).contains("'lost'", "'api'"),
                        warning -> assertThat(warning).contains("'lost-too'", "'users'"));
        assertThat(rules.hasCatchAll()).isFalse();
        assertThat(Rules.of("rules: [{pattern: '*', limit: 1/1m}]").hasCatchAll())
                .isTrue();
    }
}
