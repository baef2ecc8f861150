package dev.ratelimit.internal.config;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.Limit;
import dev.ratelimit.internal.match.RuleSet;
import dev.ratelimit.internal.rule.Budget;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.rules.RuleProblem;
import dev.ratelimit.testing.Rules;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ValidationTest {

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            limt: 1/1m                                | limt       | did you mean 'limit'?
            limit: 1/1m, key: a                       | key        | did you mean 'bucket-key'?
            limit: 1/1m, method: GET                  | method     | did you mean 'methods'?
            path: /a                                  | limit      | it is missing
            limit: 100/60                             | limit      | no unit
            limit: 100/1M                             | limit      | minutes or months
            limit: [1/1m, 2/60s]                      | limit      | same period
            limit: 1/1m, burst: 2                     | limit      | not both
            burst: 5                                  | refill     | it is missing
            burst: 5, refill: 0                       | refill     | never recover
            burst: -5, refill: 1                      | burst      | negative
            burst: 5, refill: 1, algorithm: sliding_window | algorithm | takes 'limit
            limit: 5/1m, cost: 6                      | cost       | can never fit
            quota: 100/7m                             | quota      | divide
            quota: [1/day, 2/24h]                     | quota      | same period
            quota: 5/day, cost: 6                     | cost       | can never fit
            quota: 5/day, algorithm: sliding-window   | algorithm  | governs 'limit' alone
            quota: 5/day, zone: berlin                | zone       | did you mean 'Europe/Berlin'?
            quota: 5/day, zone: +10:00                | zone       | in quotes
            limit: 5/day, zone: UTC                   | zone       | add 'quota
            limit: 5/day, overage: 20%                | overage    | add 'quota
            quota: 5/day, overage: 20.5%              | overage    | whole percentage
            quota: 5/day, overage: 1001%              | overage    | from 0% to 1000%
            quota: 5/day, overage: -1                 | overage    | -1
            quota: 5/day, overage: lots               | overage    | or unlimited
            quota: 5/day, warn-at: 80                 | warn-at    | with its sign
            quota: 5/day, warn-at: 0.8                | warn-at    | with its sign
            quota: 5/day, warn-at: [80%, 0%]          | warn-at    | from 1%
            quota: 5/day, keep-usage: 60              | keep-usage | a number and a unit
            quota: 5/day, keep-usage: 0d              | keep-usage | kept for no time
            policy: auth, keep-usage: 60d             | keep-usage | policy
            concurrency: 10/1s                        | concurrency | whole number
            concurrency: 1, ban: 1m                   | ban        | bans nobody
            limit: 1/1m, ban: 15                      | ban        | a number and a unit
            limit: 1/1m, ban: [1m, 0s]                | ban        | from 1 ms
            limit: 1/1m, ban: 1m, bucket-key: all     | ban        | lock everyone out
            limit: 1/1m, ban: 1m, ban-after: 0        | ban-after  | after 1 to
            limit: 1/1m, ban: 1m, ban-memory: ever    | ban-memory | a number and a unit
            limit: 1/1m, ban-after: 2                 | ban-after  | add 'ban
            policy: auth, ban: 1m                     | ban        | move it into the policy
            policy: auth, quota: 1/day                | policy     | not both
            exempt: true, concurrency: 1              | concurrency | charges nothing
            limit: 1/1m, limit-bean: plans            | limit-bean | no LimitProvider bean
            policy: strcit                            | policy     | did you mean 'strict'?
            policy: auth, limit: 1/1m                 | policy     | not both
            exempt: true, limit: 1/1m                 | limit      | charges nothing
            limit: 1/1m, path: []                     | path       | no value
            limit: 1/1m, path: /a/**/b                | path       | use * for one segment
            limit: 1/1m, path: /api/.*                | path       | not a regular expression
            limit: 1/1m, path: GET /a                 | path       | 'methods'
            limit: 1/1m, methods: PSOT                | methods    | did you mean 'POST'?
            limit: 1/1m, ips: localhost               | ips        | not looked up
            limit: 1/1m, ips: 10.0.0.0/33             | ips        | from 0 to 32
            limit: 1/1m, count: failure               | count      | did you mean 'failures'?
            limit: 1/1m, count: [failed-logins, 403]  | count      | stands alone
            limit: 1/1m, status: 200                  | status     | from 400 to 599
            limit: 1/1m, status: 600                  | status     | from 400 to 599
            limit: 1/1m, status: teapot               | status     | from 400 to 599
            limit: 1/1m, send-headers: never          | send-headers | neither true nor false
            limit: 1/1m, count: failed-logins, hold: false | hold  | remove it
            limit: 1/1m, hold: false                  | hold       | add a 'count'
            quota: 1/day, count: 404, hold: false     | hold       | add a 'limit'
            limit: 1/1m, quota-count: successes       | quota-count | add 'quota
            policy: auth, quota-count: successes      | quota-count | add 'quota
            quota: 1/day, quota-count: sucesses       | quota-count | did you mean 'successes'?
            exempt: true, status: 403                 | status     | charges nothing
            limit: 1/1m, on-failure: close            | on-failure | did you mean 'closed'?
            limit: 1/1m, cost-bean: tokens            | cost-bean  | no RequestCost bean
            limit: 1/1m, bucket-key: {ip}             | bucket-key | put it in quotes: "{ip}"
            limit: 1/1m, bucket-key: ip               | bucket-key | everyone would share
            limit: 1/1m, bucket-key: '{usr}'          | bucket-key | did you mean 'user'?
            limit: 1/1m, bucket-key: '{headers.A}'    | bucket-key | did you mean 'header.NAME'?
            limit: 1/1m, bucket-key: '{ip'            | bucket-key | has no }
            limit: 1/1m, bucket-key: '{var.id}'       | bucket-key | no variable 'id'
            limit: 1/1m, pattern: 'a*', bucket-key: '{1}' | bucket-key | number of stars is 1
            """)
    void aMistakeNamesTheRuleTheFieldAndTheFix(String fields, String field, String fix) {
        List<RuleProblem> problems = new ArrayList<>();
        RuleSet rules = Rules.read("rules: [{name: bad, " + fields + "}, {name: good, limit: 1/1m}]", problems);
        assertThat(problems)
                .singleElement()
                .asString()
                .startsWith("rate-limit.rules[0], rule 'bad', field '" + field + "': ")
                .contains(fix);
        assertThat(rules.rules()).extracting(CompiledRule::name).containsExactly("good");
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            multiplier: 0                         | rate-limit.multiplier: it must be a number above 0
            zone: Mars                            | rate-limit.zone: 'Mars' is not a time zone
            policies: {a: {quota: 1}}             | rate-limit.policies.a, field 'quota'
            ipv6-prefix: 129                      | rate-limit.ipv6-prefix: it must be from 1 to 128
            signatures: ['{var.id}']              | only a key can use it
            policies: {a: {limit: 1/1m, cost: 2}} | rate-limit.policies.a, field 'cost'
            rules: [{policy: auth}, {policy: auth}] | has the same name
            """)
    void aMistakeInTheSettingsIsNamed(String section, String message) {
        List<RuleProblem> problems = new ArrayList<>();
        Rules.read(section, problems);
        assertThat(problems).singleElement().asString().contains(message);
    }

    @Test
    void namesComeFromConditionsAndNotFromPosition() {
        RuleSet rules = Rules.of("""
                rules:
                  - {path: /a, limit: 1/1m, shadow: true}
                  - {path: /a, limit: 1/1m, group: g}
                  - {path: /a, limit: 1/1m}
                  - {path: /b, methods: [put, GET], limit: 1/1m}
                  - {pattern: "*:*", limit: 1/1m}
                  - {limit: 1/1m}
                """);
        assertThat(rules.rules())
                .extracting(CompiledRule::name)
                .containsExactly("/a shadow", "/a in g", "/a", "GET,PUT /b", "*:*", "default");
    }

    @Test
    void theMultiplierScalesEveryLimitAndPoliciesCanBeReplaced() {
        RuleSet rules = Rules.of("""
                multiplier: 10
                policies: {strict: {limit: "1,000/day, 2/1s"}}
                rules:
                  - {name: a, policy: auth}
                  - {name: b, policy: strict}
                  - {name: c, burst: 2, refill: 0.5}
                  - {name: d, burst: 0, refill: 0}
                """);
        assertThat(rules.rules().stream()
                        .flatMap(rule -> rule.budgets().stream())
                        .map(Budget::limit))
                .containsExactly(
                        Limit.parse("50/5m", Limit.Algorithm.SLIDING_WINDOW),
                        Limit.parse("10000/1d"),
                        Limit.parse("20/1s"),
                        Limit.tokenBucket(20, "5"),
                        Limit.hardBlock());
    }
}
