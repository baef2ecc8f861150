package dev.ratelimit.internal.rule;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.ratelimit.Ban;
import dev.ratelimit.Limit;
import dev.ratelimit.testing.Rules;
import java.time.Duration;
import java.time.ZoneId;
import java.time.ZoneOffset;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class BudgetsTest {

    private static final ZoneId TOKYO = ZoneId.of("Asia/Tokyo");

    private static Budgets of(String fields) {
        return Rules.of("{multiplier: 2, zone: Asia/Tokyo, policies: {pro: {limit: 1/1s, quota: 9/week}},"
                        + " rules: [{name: r, " + fields + "}]}")
                .rules()
                .get(0)
                .allBudgets();
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            concurrency: 1, quota: 9/month, limit: 1/1m | rule:r: rule:r@q-month: rule:r@permits:
            limit: [1/1s, 9/1m], quota: 9/24h           | rule:r@1s: rule:r@60s: rule:r@q-day:
            quota: 9/month                              | rule:r@q-month:
            concurrency: 1, cost: 5                     | rule:r@permits:
            policy: pro                                 | policy:pro: policy:pro@q-week:
            policy: pro, shadow: true                   | shadow:r: shadow:r@q-week:
            """)
    void onlyRatesCountTowardThePeriodInAKey(String fields, String keys) {
        assertThat(of(fields).written()).extracting(Budget::keyPrefix).containsExactly(keys.split(" ", -1));
    }

    @Test
    void theMultiplierTheZoneAndTheBanReachWhatTheyConcern() {
        Budgets budgets = of("limit: 1/1m, quota: 9/day, concurrency: 3, ban: [15m, 1h], ban-after: 2, ban-memory: 1w");
        Ban ban = Ban.of(Duration.ofMinutes(15), Duration.ofHours(1)).after(2).rememberedFor(Duration.ofDays(7));
        assertThat(budgets.written())
                .containsExactly(
                        new Budget("r", "rule:r:", Limit.parse("2/1m"), ban),
                        new Budget(
                                "r@q-day",
                                "rule:r@q-day:",
                                Limit.quota("18/day").in(TOKYO),
                                ban),
                        new Budget("r@permits", "rule:r@permits:", Limit.concurrency(6), null));
        assertThat(budgets.ofFailedLogins()).isEqualTo(budgets.written().subList(0, 2));
        assertThat(of("quota: 9/day, zone: UTC").written().get(0).limit()).isEqualTo(Limit.quota("18/day"));
    }

    @Test
    void aProvidedLimitIsFoundByItsKindAndPeriod() {
        Ban ban = Ban.of(Duration.ofMinutes(1));
        List<Limit> limits = List.of(
                Limit.concurrency(1),
                Limit.quota("5/day"),
                Limit.quota("5/month").in(ZoneOffset.UTC),
                Limit.parse("5/1s"),
                Limit.parse("7/1m"));
        assertThat(of("limit: 1/1m, ban: 1m").provided(limits))
                .containsExactly(
                        new Budget("r@1s", "rule:r@1s:", Limit.parse("10/1s"), ban),
                        new Budget("r", "rule:r:", Limit.parse("14/1m"), ban),
                        new Budget(
                                "r@q-day",
                                "rule:r@q-day:",
                                Limit.quota("10/day").in(TOKYO),
                                ban),
                        new Budget("r@q-month", "rule:r@q-month:", Limit.quota("10/month"), ban),
                        new Budget("r@permits", "rule:r@permits:", Limit.concurrency(2), null));
        assertThat(of("limit: 1/1m").provided(List.of(Limit.parse("5/1s"))))
                .extracting(Budget::keyPrefix)
                .containsExactly("rule:r@1s:");
    }

    @Test
    void limitsThatCannotStandTogetherAreRefusedButABlockAlwaysHolds() {
        Budgets budgets = of("limit: 1/1m");
        assertThatThrownBy(() -> budgets.provided(List.of(Limit.quota("1/day"), Limit.quota("2/24h"))))
                .hasMessageContaining("same kind and period");
        assertThatThrownBy(() -> budgets.provided(IntStream.rangeClosed(1, 9)
                        .mapToObj(i -> Limit.parse("1/" + i + "s"))
                        .toList()))
                .hasMessageContaining("at most 8");
        assertThat(budgets.provided(List.of(Limit.parse("0/1s"), Limit.parse("9/1d"))))
                .extracting(Budget::limit)
                .containsExactly(Limit.hardBlock());
    }
}
