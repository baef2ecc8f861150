package dev.ratelimit.internal.match;

import static dev.ratelimit.testing.Rules.get;
import static dev.ratelimit.testing.Rules.keys;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import dev.ratelimit.internal.rule.Budget;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.text.Keys;
import dev.ratelimit.testing.Rules;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.stream.Collectors;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class KeysOfRulesTest {

    private static final RuleSet TENANTS = Rules.of("""
            signatures: ["{header.T}:{user}:{path}", "{header.T}:{user}"]
            rules: [{pattern: "*:*", bucket-key: "user:{0}:{1}", limit: 1/1m}]
            """);

    private static RuleSet keyedBy(String key) {
        return Rules.of("rules: [{name: r, path: '/{id}/**', limit: 1/1m, bucket-key: '" + key + "'}]");
    }

    /** Stored buckets are found by these keys, so they must never change. */
    @Test
    void keysAreStable() {
        RuleSet rules = Rules.of("""
                rules:
                  - {name: "a:b@c", limit: [10/1s, 100/1h], group: 1}
                  - {name: p, policy: AUTH, bucket-key: "{ip}", group: 2}
                  - {name: s, policy: auth, shadow: true, bucket-key: all, group: 3}
                """);
        assertThat(keys(rules, get("/").with("user", "al:ce").from("2001:db8:0:1:2:3:4:5")))
                .containsExactly(
                        "rule:a%3Ab%40c@1s:user=al%3Ace",
                        "rule:a%3Ab%40c@3600s:user=al%3Ace", "policy:auth:2001%3Adb8%3A0%3A1%3A%3A/64", "shadow:s:all");
    }

    @Test
    void theShortestSignatureIsTriedFirst() {
        assertThat(keys(TENANTS, get("/a").with("header.T", "acme").with("user", "bob")))
                .containsExactly("rule:*%3A*:user:acme:bob");
    }

    @Test
    void theAddressStandsInForAMissingValue() {
        assertThat(keys(keyedBy("{header.A}"), get("/1"))).containsExactly("rule:r:ip=192.0.2.7");
        assertThat(keys(keyedBy("{header.A|param.b}:{var.id}"), get("/%31").with("param.b", "x")))
                .containsExactly("rule:r:param.b=x:1");
        Rules.Request anonymous = get("/a").with("header.T", "acme");
        assertThat(TENANTS.explain(anonymous).signatures()).containsExactly("acme:unknown", "acme:unknown:/a");
        assertThat(keys(TENANTS, anonymous)).containsExactly("rule:*%3A*:user:acme:ip=192.0.2.7");
    }

    @Test
    void credentialsAreMatchedAsTheyAreButStoredAsDigests() {
        RuleSet rules = Rules.of("""
                signatures: "{header.X-Api-Key}"
                rules: [{name: r, pattern: "sk_*", bucket-key: "{0}:{cookie.sid}", limit: 1/1m}]
                """);
        assertThat(keys(rules, get("/").with("header.X-Api-Key", "sk_abc").with("cookie.sid", "s")))
                .containsExactly("rule:r:" + Keys.digest("abc") + ":" + Keys.digest("s"));
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "rules: [{limit: 1/1m, bucket-key: '{header.A}:{header.B}'}]",
                "rules: [{limit: 1/1m, bucket-key: '{header.A}-{header.B}'}]",
                "rules: [{limit: 1/1m, bucket-key: '{header.A}{header.B}'}]",
                "{signatures: '{header.A}-{header.B}', rules: [{limit: 1/1m, pattern: '*'}]}",
                "{signatures: '{header.A}:{header.B}', rules: [{limit: 1/1m, pattern: '*:*', bucket-key: '{0}{1}'}]}"
            })
    void differentValuesNeverShareABucket(String section) {
        RuleSet rules = Rules.of(section);
        String[] pieces = {"a", ":", "-", "%", "%3A", "ip=192.0.2.7", "ip%3D192.0.2.7", "unknown", "%75nknown"};
        Random random = new Random(2);
        Map<List<String>, List<String>> valuesByKey = new HashMap<>();
        for (int i = 0; i < 20_000; i++) {
            List<String> values = List.of(text(random, pieces), text(random, pieces));
            List<String> key =
                    keys(rules, get("/").with("header.A", values.get(0)).with("header.B", values.get(1)));
            assertThat(valuesByKey.computeIfAbsent(key, first -> values)).isEqualTo(values);
        }
    }

    @ParameterizedTest
    @ValueSource(
            strings = {"all", "{ip}", "{client}", "x.{header.A}{header.X-Api-Key}!", "{header.X-Api-Key|user}:{path}"})
    void everyKeyOfARequestIsPossible(String template) {
        RuleSet rules = keyedBy(template);
        String[] pieces = {"a", ":", "\n", "%", "ip=", "unknown", "#", "\u00e9".repeat(150), "\ud83d\ude00".repeat(80)};
        String[] addresses = {"192.0.2.7", "2001:db8::1", "::1", "none"};
        Random random = new Random(3);
        for (int i = 0; i < 2000; i++) {
            Match match = rules.match(get("/1")
                            .from(addresses[random.nextInt(addresses.length)])
                            .with("user", text(random, pieces))
                            .with("header.A", text(random, pieces))
                            .with("header.X-Api-Key", text(random, pieces)))
                    .get(0);
            Budget budget = match.rule().budgets().get(0);
            String key = Keys.shorten(match.bucketKey(budget));
            assertThat(KeyShape.isPossible(match.rule(), budget, key)).as(key).isTrue();
        }
    }

    @ParameterizedTest
    @CsvSource({
        "{client}, alice",
        "{client}, 192.0.2.7",
        "{client}, ip=2001:db8::/64",
        "{ip}, ip=192.0.2.7",
        "{header.X-Api-Key}, sk_abc",
        "{header.A}:{user}, alice",
        "all, alice"
    })
    void aMistypedKeyIsImpossible(String template, String typed) {
        CompiledRule rule = keyedBy(template).match(get("/1")).get(0).rule();

        assertThat(KeyShape.isPossible(rule, rule.budgets().get(0), "rule:r:" + typed))
                .isFalse();
    }

    private static String text(Random random, String[] pieces) {
        return random.ints(random.nextInt(3), 0, pieces.length)
                .mapToObj(i -> pieces[i])
                .collect(Collectors.joining());
    }

    @Test
    void rawValuesFindTheKeyThatARequestIsCharged() {
        assertThat(named(TENANTS, "*:*", Map.of("header.t", "a:b", "user", "bob")))
                .isEqualTo(keys(TENANTS, get("/").with("header.T", "a:b").with("user", "bob")));
        RuleSet rules = Rules.of("rules: [{name: r, policy: auth, bucket-key: '{header.Api-Key|ip}'}]");
        assertThat(named(rules, "auth", Map.of("header.Api-Key", "k")))
                .isEqualTo(keys(rules, get("/").with("header.Api-Key", "k")));
        assertThat(named(rules, "r", Map.of("ip", "2001:db8::1"))).isEqualTo(keys(rules, get("/").from("2001:db8::2")));
        assertThatIllegalArgumentException()
                .isThrownBy(() -> named(rules, "r", Map.of("user", "bob")))
                .withMessageContaining("needs a value for header.Api-Key or ip");
        assertThatIllegalArgumentException()
                .isThrownBy(() -> named(rules, "auht", Map.of()))
                .withMessageContaining("did you mean 'auth'?");
    }

    private static List<String> named(RuleSet rules, String name, Map<String, String> values) {
        NamedBudget found = NamedBudget.find(rules.settings(), rules.rules(), name, values);
        return found.budgets().stream()
                .map(budget -> budget.keyPrefix() + found.key())
                .toList();
    }
}
