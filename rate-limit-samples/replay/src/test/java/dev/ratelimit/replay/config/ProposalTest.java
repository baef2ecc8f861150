package dev.ratelimit.replay.config;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.internal.json.Json;
import dev.ratelimit.replay.Run;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class ProposalTest {

    private static final String PROFILES = """
            spring.profiles.group.live: prod, eu
            rate-limit:
              policies:
                gold: {limit: 5/1m, algorithm: sliding-window}
              rules:
                - {name: a, path: /a, policy: gold}
                - {name: b, limit: 2/1m}
            ---
            spring.config.activate.on-profile: prod & !(us | asia)
            rateLimit.policies.gold.limit: 50/1m
            rate-limit.rules[0]:
              policy: gold
            """;

    @TempDir
    Path folder;

    private Run check(String name, String config, String... options) {
        String[] args = Stream.concat(
                        Stream.of("--json", "--rules", Run.write(folder, name, config)), Stream.of(options))
                .toArray(String[]::new);
        return Run.of(Map.of("API_RATE", "9/1s"), new byte[0], args);
    }

    private static List<String> rules(Run run) {
        assertThat(run.err()).isEmpty();
        assertThat(run.exit()).isZero();
        List<?> rules = (List<?>) ((Map<?, ?>) Json.parse(run.out())).get("rules");
        return rules.stream()
                .map(rule -> (String) ((Map<?, ?>) rule).get("description"))
                .toList();
    }

    @Test
    void aProfileMergesMapsAndReplacesLists() {
        Run plain = check("application.yml", PROFILES);
        assertThat(rules(plain))
                .containsExactly(
                        "/a: 5/1m sliding window (policy gold) per {client}", "every request: 2/1m per {client}");
        assertThat(plain.at("notes")).contains("Not applied: the document for the profile 'prod & !(us | asia)'");
        assertThat(rules(check("application.yml", PROFILES, "--profile=live")))
                .containsExactly("every request: 50/1m sliding window (policy gold) per {client}");
        assertThat(rules(check("application.yml", PROFILES, "--profile=prod,us")))
                .hasSize(2);
    }

    @Test
    void readsTheFileOfAnActiveProfile() {
        Run.write(folder, "application-dev.properties", "rate-limit.multiplier=10");
        Run run = check("application.yml", "spring.profiles.active: ${STAGE:dev}\nrate-limit.rules: [{limit: 2/1m}]");
        assertThat(rules(run)).containsExactly("every request: 20/1m per {client}");
        assertThat(run.at("notes")).contains("application-dev.properties", "multiplier of 10");
    }

    @Test
    void readsPropertiesInTheOrderOfTheirIndexes() {
        String config = IntStream.range(0, 11)
                .mapToObj(i ->
                        "rate-limit.rules[" + i + "].path=/" + i + "\nrate-limit.rules[" + i + "].limit=1/1s,9/1m\n")
                .collect(Collectors.joining());
        assertThat(rules(check("application.properties", config)))
                .hasSize(11)
                .endsWith("/10: 1/1s and 9/1m per {client}");
    }

    @Test
    void resolvesReferences() {
        Run run = check("application.yml", """
                app: {base: /v1, unrelated: "${NOT_SET}"}
                rate-limit:
                  rules:
                    - path: ${app.base}/a
                      limit: ${api.rate:1/1s}
                      bucket-key: ${KEY:${OTHER:{ip}:{path}}}
                """);
        assertThat(rules(run)).containsExactly("/v1/a: 9/1s per {ip}:{path}");
        assertThat(run.at("notes")).contains("Taken from the environment: API_RATE.");
    }

    @ParameterizedTest
    @ValueSource(strings = {"classpath:more.yml", "file:more.yml", "more.yml"})
    void readsTheRuleFileAfterTheInlineRules(String location) {
        Run.write(folder, "more.yml", "- {policy: gold}");
        Run run = check("application.yml", """
                spring.config.import: optional:other.yml
                rate-limit:
                  rules-file: %s
                  redis.url: redis://localhost
                  policies.gold.limit: 7/1m
                  rules: [{path: /a, exempt: true}]
                """.formatted(location));
        assertThat(rules(run)).containsExactly("/a: exempt", "every request: 7/1m (policy gold) per {client}");
        assertThat(run.at("notes")).contains("nor checked, under rate-limit: redis");
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            - {name: a, limt: 1/1m} | rules.yml:1, rule 'a', field 'limt': unknown field; did you mean 'limit'?
            - {limit: 1/1m, bucket-key: "{usr}"} | with --bean
            - {policy: gold} | no policy is named 'gold'
            rules: [ | not valid YAML
            rate-limit: {rules: [{limit: 1/1m, limit: 2/1m}]} | given twice
            rate-limit.rules: [{limit: 100/1}] | rate-limit.rules[0]
            rate-limit.rules: [{limit: 1/1m, bucket-key: {ip}}] | quot
            rate-limit.rules: [{limit: "${RATE}"}] | set the environment variable RATE
            {a: "${a}", rate-limit.rules: [{limit: "${a}"}]} | refers to itself
            rate-limit.rules-file: absent.yml | absent.yml: no such file
            rate-limit.rules-file: http://localhost/r.yml | does not fetch
            spring.application.name: shop | it has no rate-limit.rules
            `spring.config.activate.on-profile: a & b | c` | Malformed profile expression
            rate-limit: {multiplier: x, rules: [{limit: 1/1m}]} | rate-limit.multiplier: 'x' is not a valid double
            rate-limit.rules: [{name: a, limt: 1/1m}] | rule 'a', field 'limt': unknown field
            spring.config.import: absent.yml | absent.yml' cannot be found
            spring.config.import: "configserver:" | if they come from 'configserver:'
            rate-limit: &a {rules: [*a]} | an alias holds itself
            rate-limit: {rules: [ | not valid YAML
            """)
    void failsOnAMistakeAndNamesIt(String config, String message) {
        Run run = check("rules.yml", config);
        assertThat(run.exit()).isEqualTo(1);
        assertThat(run.err()).contains(message);
    }

    @Test
    void replaysNothingUnderRulesWithAMistake() {
        Run run = Run.replay(folder, "[{path: /a, limit: 1/1m}, {limit: x}]", Run.utf8(Run.get(0, "/a")));
        assertThat(run.exit()).isEqualTo(1);
        assertThat(run.out()).isEmpty();
    }

    @Test
    void warnsOfAnUnreachableRule() {
        Run run = check("rules.yml", "[{limit: 1/1m}, {path: /a, limit: 2/1m}]");
        assertThat(rules(run)).hasSize(2);
        assertThat(run.at("notes")).contains("is unreachable");
    }
}
