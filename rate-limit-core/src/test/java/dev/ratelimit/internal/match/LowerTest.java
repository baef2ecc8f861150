package dev.ratelimit.internal.match;

import static dev.ratelimit.testing.Rules.get;
import static dev.ratelimit.testing.Rules.keys;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.text.Keys;
import dev.ratelimit.testing.Rules;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class LowerTest {

    private static RuleSet keyedBy(String key) {
        return Rules.of("rules: [{name: r, limit: 1/1m, bucket-key: '" + key + "'}]");
    }

    @ParameterizedTest
    @ValueSource(strings = {"iris", "IRIS", " Iris\t", "\u0001iris\u0000", "\u2003 \u0001\u2003iriS"})
    void spellingsShareAKeyAndADigest(String name) {
        RuleSet rules = keyedBy("{lower(param.a)}:{lower(header.X-Api-Key)}");
        assertThat(keys(rules, get("/").with("param.a", name).with("header.X-Api-Key", name)))
                .containsExactly("rule:r:iris:" + Keys.digest("iris"));
        assertThat(NamedBudget.find(
                                rules.settings(), rules.rules(), "r", Map.of("param.a", name, "header.X-Api-Key", name))
                        .key())
                .isEqualTo("iris:" + Keys.digest("iris"));
    }

    @ParameterizedTest
    @CsvSource(delimiter = ';', textBlock = """
            {lower(client)};                 user=ann
            {lower(param.none|header.A)};    header.A=x%3Ay
            {lower(param.none)|user};        user=Ann
            {param.none| LOWER( user ) };    user=ann
            {lower(lower(param.blank)|user)}; user=ann
            {lower(param.blank)};            ip=192.0.2.7
            {lower(param.poser)};            ip%3D192.0.2.7
            {lower(param.f(x)|user)};        param.f(x)=z
            {param.f(x)};                    Z
            A-{lower(user)}{user};           A-ann:Ann
            """)
    void keepsLabelsAndEscapes(String template, String key) {
        RuleSet rules = keyedBy(template);
        Rules.Request request = get("/").with("user", "Ann")
                .with("header.A", "X:Y")
                .with("param.blank", " ")
                .with("param.f(x)", "Z")
                .with("param.poser", " IP=192.0.2.7");
        assertThat(keys(rules, request)).containsExactly("rule:r:" + key);
        CompiledRule rule = rules.rules().get(0);
        assertThat(KeyShape.isPossible(rule, rule.budgets().get(0), "rule:r:" + key))
                .isTrue();
    }

    @ParameterizedTest
    @ValueSource(strings = {"user=Ann", "user=ann ", "ann"})
    void aTypedKeyMustBeLowered(String typed) {
        CompiledRule rule = keyedBy("{lower(client)}").rules().get(0);
        assertThat(KeyShape.isPossible(rule, rule.budgets().get(0), "rule:r:" + typed))
                .isFalse();
    }

    @Test
    void aPatternSeesTheLoweredValue() {
        RuleSet rules = Rules.of("{signatures: '{lower(user)}', rules: [{name: r, pattern: '*@acme', limit: 1/1m}]}");
        assertThat(keys(rules, get("/").with("user", "Ann@ACME "))).containsExactly("rule:r:ann@acme");
    }

    @Test
    void aCaptureIsLoweredBeforeItsDigest() {
        RuleSet rules = Rules.of("""
                signatures: "{user}:{header.X-Api-Key}"
                rules: [{name: r, pattern: "*:SK_*", bucket-key: "{lower(0)}:{lower(1)}", limit: 1/1m}]
                """);
        Map.of(" Ann ", "ann", "IP=1", "ip%3d1", "ip=1", "ip%3d1", "", "ip=192.0.2.7")
                .forEach((user, key) -> assertThat(
                                keys(rules, get("/").with("user", user).with("header.X-Api-Key", "SK_Ab")))
                        .containsExactly("rule:r:" + key + ":" + Keys.digest("ab")));
    }

    @ParameterizedTest
    @CsvSource(delimiter = ';', textBlock = """
            {lower(user};      has a lower( with no )
            {lower(param.a))}; has a ) that does not end
            {lower(param.a)b}; has a ) that does not end
            {lower()};         lacks a placeholder
            {lower({user})};   with no braces inside
            {lower(usr)};      did you mean 'user'
            {upper(user)};     the only function is lower
            {lower(var.id)};   has no variable
            {lower(arg.id)};   only the key of a @RateLimited
            """)
    void aMistakeInAKeyIsNamed(String template, String message) {
        assertThatThrownBy(() -> keyedBy(template)).hasMessageContaining(message);
    }

    @ParameterizedTest
    @CsvSource({"{lower(json.a)}, only a key can use it", "{arg.a}, only the key of a @RateLimited"})
    void aSignatureReadsNoBodyAndNoArgument(String template, String message) {
        assertThatThrownBy(() -> Rules.of("signatures: '" + template + "'")).hasMessageContaining(message);
    }
}
