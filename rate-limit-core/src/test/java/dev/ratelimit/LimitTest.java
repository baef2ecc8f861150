package dev.ratelimit;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import java.time.Duration;
import java.util.Random;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class LimitTest {

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            100/1m               | 100  | PT1M
            100/min              | 100  | PT1M
            100/MINUTE           | 100  | PT1M
            100 per hour         | 100  | PT1H
            100 Requests Per Day | 100  | P1D
            10r/s                | 10   | PT1S
            5 / 30 seconds       | 5    | PT30S
            1,000/day            | 1000 | P1D
            1_000/d              | 1000 | P1D
            1\u00a0000/1H        | 1000 | PT1H
            100/PT1M             | 100  | PT1M
            100/pt1m             | 100  | PT1M
            3/1h30m              | 3    | PT90M
            3/0.5s               | 3    | PT0.5S
            3.0/250MS            | 3    | PT0.25S
            1/month              | 1    | P30D
            """)
    void ratesReadAsPeopleTypeThem(String text, long tokens, Duration period) {
        assertThat(Limit.parse(text)).isEqualTo(Limit.tokenBucket(tokens, period));
        assertThat(Limit.parse(text, Limit.Algorithm.SLIDING_WINDOW)).isEqualTo(Limit.slidingWindow(tokens, period));
        assertThat(Limit.parse(text).window()).isEqualTo(period);
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            100                      | an amount and a period
            100/60                   | no unit
            100/                     | no unit
            100/1M                   | minutes or months
            100/P1M                  | minutes or months
            -5/1m                    | must not be negative
            5/-1m                    | must not be negative
            5/0s                     | above 0
            1,5/s                    | must be a number
            0.5/s                    | must be whole
            1.000/day                | thousands
            5/fortnight              | 'fortnight' is not a unit
            5/11y                    | at most 10 years
            99999999999999999999/s   | too large
            """)
    void aBadRateNamesItsCause(String text, String cause) {
        assertThatIllegalArgumentException().isThrownBy(() -> Limit.parse(text)).withMessageContaining(cause);
    }

    @Test
    void fractionalRefillsAreExact() {
        assertThat(Limit.tokenBucket(5, "0.166")).isEqualTo(Limit.tokenBucket(5, 166, Duration.ofSeconds(1000)));
        assertThat(Limit.tokenBucket(5, "1.0E-4")).isEqualTo(Limit.tokenBucket(5, "1/10000s"));
        assertThat(Limit.tokenBucket(5, "1.5/1m")).isEqualTo(Limit.tokenBucket(5, "1/40s"));
        assertThat(Limit.tokenBucket(100, "10").window()).isEqualTo(Duration.ofSeconds(10));
    }

    @Test
    void aRefillWithAllTheDigitsOfADoubleIsTheRateThatWasMeant() {
        assertThat(Limit.tokenBucket(5, String.valueOf(10 / 60.0))).isEqualTo(Limit.tokenBucket(5, "10/1m"));
        assertThat(Limit.tokenBucket(5, String.valueOf(1 / 86_400.0))).isEqualTo(Limit.tokenBucket(5, "1/1d"));
        assertThat(Limit.tokenBucket(5, String.valueOf(100 / 60.0))).isEqualTo(Limit.tokenBucket(5, "1.66666667"));
    }

    @Test
    void onlyABurstOfZeroMayHaveNoRefill() {
        assertThat(Limit.tokenBucket(0, "0")).isEqualTo(Limit.hardBlock());
        assertThatIllegalArgumentException()
                .isThrownBy(() -> Limit.tokenBucket(5, "0"))
                .withMessageContaining("would never recover");
    }

    @Test
    void aLargeWindowPointsToTheTokenBucket() {
        assertThatIllegalArgumentException()
                .isThrownBy(() -> Limit.slidingWindow(100_001, Duration.ofHours(1)))
                .withMessageContaining("100000")
                .withMessageContaining("token bucket");
    }

    @Test
    void scalingKeepsTheTimeToFill() {
        assertThat(Limit.parse("100/1m").scaledBy(10)).isEqualTo(Limit.parse("1000/1m"));
        assertThat(Limit.parse("300/1m").scaledBy(1 / 3.0)).isEqualTo(Limit.parse("100/1m"));
        assertThat(Limit.parse("5/1m").scaledBy(0.01)).isEqualTo(Limit.parse("1/1m"));
        assertThat(Limit.tokenBucket(10, "3").scaledBy(2)).isEqualTo(Limit.tokenBucket(20, "6"));
        assertThat(Limit.hardBlock().scaledBy(10)).isEqualTo(Limit.hardBlock());
    }

    @Test
    void anyTextIsALimitThatPrintsBackOrAClearRefusal() {
        String[] pieces = {
            "1",
            "0",
            "25",
            "999999999",
            ",000",
            "_",
            ".",
            "/",
            "/",
            " per ",
            " ",
            "s",
            "m",
            "M",
            "ms",
            "day",
            "PT",
            "P",
            "-",
            "e9",
            "\n",
            "٣",
            "y"
        };
        Random random = new Random(7);
        int accepted = 0;
        for (int i = 0; i < 10_000; i++) {
            StringBuilder text = new StringBuilder();
            for (String wellFormed : new String[] {"25", "", "/", "10", "", "s"}) {
                text.append(random.nextBoolean() ? wellFormed : pieces[random.nextInt(pieces.length)]);
            }
            Limit limit;
            try {
                limit = Limit.parse(text.toString());
            } catch (IllegalArgumentException refusal) {
                assertThat(refusal)
                        .isExactlyInstanceOf(IllegalArgumentException.class)
                        .message()
                        .doesNotContain("\n");
                continue;
            }
            accepted++;
            assertThat(limit.isHardBlock() ? limit : Limit.parse(limit.toString()))
                    .isEqualTo(limit);
        }
        assertThat(accepted).isGreaterThan(100);
    }

    @Test
    void anOverageIsAnAmountOrFollowsTheQuota() {
        Limit quota = Limit.quota("109/month");

        assertThat(quota.overage()).isEmpty();
        assertThat(quota.withOverage(7).withCapacity(500).overage()).hasValue(7);
        assertThat(quota.withOveragePercent(10).overage()).hasValue(10);
        assertThat(quota.withOveragePercent(10).withCapacity(500).overage()).hasValue(50);
        assertThat(quota.withOverage(7).scaledBy(2).overage()).hasValue(14);
        assertThat(quota.withOverage(Long.MAX_VALUE).scaledBy(0.5).overage()).hasValue(Long.MAX_VALUE);
        assertThat(Limit.quota("0/month").withOverage(1).isHardBlock()).isFalse();
        assertThatIllegalArgumentException()
                .isThrownBy(() -> quota.withOverage(-1))
                .withMessageContaining("-1");
        assertThatIllegalArgumentException()
                .isThrownBy(() -> Limit.parse("5/1m").withOverage(1))
                .withMessageContaining("Only a quota has an overage");
    }
}
