package dev.ratelimit.internal.charge;

import static dev.ratelimit.testing.Rules.get;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.ManualClock;
import dev.ratelimit.internal.limiter.Limiter;
import dev.ratelimit.internal.match.Matches;
import dev.ratelimit.internal.match.NamedBudget;
import dev.ratelimit.internal.match.RuleSet;
import dev.ratelimit.internal.rule.Budget;
import dev.ratelimit.internal.template.Stage;
import dev.ratelimit.memory.MemoryRateLimiter;
import dev.ratelimit.testing.Rules;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

class LedgerTest {

    private final Limiter limiter =
            Limiter.of(MemoryRateLimiter.builder().clock(new ManualClock()).build());
    private final List<String> outcomes = new ArrayList<>();

    @AfterEach
    void close() {
        limiter.close();
    }

    private RequestCharges send(RuleSet rules) {
        return send(rules, Charging.consuming(limiter));
    }

    private RequestCharges send(RuleSet rules, Charging charging) {
        outcomes.clear();
        RequestCharges charges = new RequestCharges(
                charging,
                (match, outcome, decision) -> outcomes.add(match.rule().name() + " " + outcome));
        for (Matches now = rules.start(get("/"), Stage.ANONYMOUS); now != null; now = now.next()) {
            charges.admit(now.all());
        }
        return charges;
    }

    private static void end(RequestCharges charges, int status) {
        charges.update(charges.facts().with(Outcome.ofStatus(status)));
    }

    private long remaining(RuleSet rules, String name) {
        NamedBudget found = NamedBudget.find(rules.settings(), rules.rules(), name, Map.of("ip", "192.0.2.7"));
        Budget budget = found.budgets().get(0);
        return limiter.bucket(budget.keyPrefix() + found.key(), budget.limit())
                .peek()
                .remaining();
    }

    @Test
    void aRejectionChargesNothingAtItsCheckpointAndAShadowNeverRejects() {
        RuleSet rules = Rules.of("""
                rules:
                  - {name: trial, limit: 1/1h, shadow: true}
                  - {name: tight, limit: 2/1h}
                  - {name: wide, limit: 10/1h, group: g}
                """);
        send(rules);
        send(rules);
        assertThat(outcomes).containsExactly("trial SHADOW_REJECTED", "tight ALLOWED", "wide ALLOWED");
        assertThat(send(rules).leading().rule().name()).isEqualTo("tight");
        assertThat(outcomes).containsExactly("trial SHADOW_REJECTED", "tight REJECTED");
        assertThat(remaining(rules, "wide")).isEqualTo(8);
    }

    @Test
    void aSharedBucketIsChargedOnceAtTheHighestCost() {
        RuleSet rules = Rules.of("""
                rules:
                  - {name: a, policy: standard, bucket-key: "ip={ip}", cost: 2, group: 1, count: failures}
                  - {name: b, policy: standard, bucket-key: "ip={ip}", cost: 3, group: 2, count: 404}
                  - {name: c, policy: standard, cost: 5, group: 3, count: 5xx}
                  - {name: d, policy: standard, cost: 4, group: 4, count: 5xx}
                """);
        RequestCharges charges = send(rules);
        assertThat(remaining(rules, "standard")).isEqualTo(95);
        end(charges, 401);
        assertThat(remaining(rules, "standard")).isEqualTo(95);
        assertThat(charges.settle(one -> one.rule().name().equals("c"), 20)).isTrue();
        assertThat(remaining(rules, "standard")).isEqualTo(80);
        end(send(rules), 200);
        assertThat(remaining(rules, "standard")).isEqualTo(80);
    }

    @Test
    void aRetryAlsoWaitsForWhatAnEarlierCheckpointTook() {
        RuleSet rules = Rules.of("""
                rules:
                  - {name: early, limit: 2/1h, bucket-key: "{ip}"}
                  - {name: late, limit: 1/1s, group: g}
                """);
        send(rules);
        assertThat(send(rules).retryAfter()).isEqualTo(Duration.ofMinutes(30));
    }

    @Test
    void peekingForetellsWhatConsumingDoes() {
        for (boolean shadow : List.of(false, true)) {
            RuleSet rules = Rules.of("""
                    rules:
                      - {name: early%1$s, limit: 22/1h, bucket-key: "{ip}"}
                      - {name: a, policy: standard, bucket-key: "%1$s{ip}", cost: 3, group: 1}
                      - {name: b, policy: standard, bucket-key: "%1$s{user|ip}", cost: 7, group: 2}
                      - {name: c, policy: standard, bucket-key: "%1$s{user|ip}", cost: 2, group: 3}
                    """.formatted(shadow));
            for (int i = 0; i < 25; i++) {
                RequestCharges foretold = send(rules, Charging.peeking(limiter).inShadow(shadow));
                List<String> expected = List.copyOf(outcomes);
                RequestCharges real = send(rules, Charging.consuming(limiter).inShadow(shadow));
                assertThat(outcomes).isEqualTo(expected);
                assertThat(real.rejected()).isEqualTo(foretold.rejected());
            }
            assertThat(outcomes).contains("early" + shadow + (shadow ? " SHADOW_REJECTED" : " REJECTED"));
        }
    }

    @Test
    void moreChargesThanOneCallTakesAreStillAllOrNothing() {
        RuleSet rules = Rules.of(IntStream.range(0, 100)
                .mapToObj(i -> "- {name: r" + i + ", group: g" + i + ", limit: " + (100 - i) + "/1h}")
                .collect(Collectors.joining("\n", "rules:\n", "")));
        send(rules);
        send(rules);
        assertThat(outcomes).containsExactly("r99 REJECTED");
        assertThat(remaining(rules, "r0")).isEqualTo(99);
    }
}
