package dev.ratelimit.internal.usage;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import dev.ratelimit.Ban;
import dev.ratelimit.Bucket;
import dev.ratelimit.Decision;
import dev.ratelimit.Limit;
import dev.ratelimit.ManualClock;
import dev.ratelimit.RateLimitEvent;
import dev.ratelimit.internal.algorithm.Micros;
import dev.ratelimit.internal.limiter.BucketHandle;
import dev.ratelimit.internal.metering.WindowUsage;
import dev.ratelimit.internal.store.Claim;
import dev.ratelimit.testing.Limiters;
import java.lang.annotation.Retention;
import java.lang.annotation.RetentionPolicy;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.LongFunction;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Credits, overage, thresholds and kept usage, by example, in memory and on Redis. */
class BilledQuotaTest {

    private static final Instant JANUARY = Instant.parse("2030-01-10T00:00:00Z");
    private static final Instant FEBRUARY = Instant.parse("2030-02-10T00:00:00Z");
    private static final Limit TEN = Limit.quota("10/month");

    @Retention(RetentionPolicy.RUNTIME)
    @ParameterizedTest
    @ValueSource(strings = {"memory", "redis"})
    @interface OnEach {}

    private final ManualClock clock = new ManualClock(JANUARY);
    private Metered store;

    private BucketHandle open(String kind, Limit limit) {
        store = new Metered(
                kind.equals("memory")
                        ? Limiters.inMemory(clock)
                        : Limiters.onRedis(clock).build());
        return store.bucket("k", limit);
    }

    @AfterEach
    void close() {
        store.limiter().close();
    }

    private static List<Long> remainders(Bucket bucket) {
        return Stream.generate(bucket::tryConsume)
                .takeWhile(Decision::allowed)
                .map(Decision::remaining)
                .toList();
    }

    @OnEach
    void theQuotaPaysFirstThenCreditsThenOverage(String kind) {
        Bucket bucket = open(kind, Limit.quota("3/month").withOverage(2));
        bucket.grant(2, "a");

        assertThat(remainders(bucket)).containsExactly(4L, 3L, 2L, 1L, 0L, 0L, 0L);

        assertThat(store.figures("k", JANUARY)).containsExactly(7L, 2L, 2L);
        assertThat(bucket.tryConsume().retryAfter()).isEqualTo(Duration.ofDays(22));
        assertThat(bucket.tryConsume(5).reason()).isEqualTo(Decision.Reason.EXHAUSTED);
        assertThat(bucket.tryConsume(6).reason()).isEqualTo(Decision.Reason.NEVER_FITS);
    }

    @OnEach
    void creditsOfAPlainQuotaOutlastWindowsResetsAndALoweredAmount(String kind) {
        open(kind, TEN);
        Bucket plain = store.limiter().bucket("k", TEN);
        plain.tryConsume(10).orThrow();
        assertThat(plain.tryConsume().allowed()).isFalse();

        assertThat(plain.grant(30, "a").state().credits()).isEqualTo(30);
        assertThat(plain.tryConsume(25).orThrow().remaining()).isEqualTo(5);
        assertThat(store.limiter()
                        .bucket("k", Limit.quota("2/month"))
                        .tryConsume()
                        .orThrow()
                        .remaining())
                .isEqualTo(4);
        plain.reset();
        plain.delete();
        clock.advance(Duration.ofDays(800));
        assertThat(plain.penalize(99).tokens()).isEqualTo(10);
        assertThat(plain.snapshot()).doesNotContain("credits");

        assertThat(remainders(plain)).containsExactly(3L, 2L, 1L, 0L);
    }

    @OnEach
    void aGrantCountsOnceInThirtyDaysAndNeverGoesBelowNothing(String kind) {
        Bucket bucket = open(kind, TEN);
        assertThat(bucket.grant(5, "a").tokens()).isEqualTo(5);
        assertThat(bucket.grant(-9, "b").tokens()).isEqualTo(-5);
        clock.advance(Duration.ofDays(30).minusSeconds(1));
        assertThat(bucket.grant(7, "a").changed()).isFalse();
        assertThat(store.bucket("other", TEN).grant(7, "a").changed()).isTrue();
        clock.advance(Duration.ofSeconds(1));
        assertThat(bucket.grant(7, "a").state().credits()).isEqualTo(7);
    }

    @OnEach
    void aWrongGrantIsNamedAndChangesNothing(String kind) {
        Bucket bucket = open(kind, TEN);
        assertThatIllegalArgumentException()
                .isThrownBy(() -> bucket.grant(0, "a"))
                .withMessageContaining("tokens");
        assertThatIllegalArgumentException()
                .isThrownBy(() -> bucket.grant(Long.MIN_VALUE, "a"))
                .withMessageContaining("tokens");
        assertThatIllegalArgumentException()
                .isThrownBy(() -> bucket.grant(1, " "))
                .withMessageContaining("id");
        assertThatIllegalArgumentException()
                .isThrownBy(() -> bucket.grant(1, "x".repeat(257)))
                .withMessageContaining("256");
        assertThatIllegalArgumentException()
                .isThrownBy(() -> store.bucket("r", Limit.parse("1/1s")).grant(1, "a"))
                .withMessageContaining("Only a quota");
        assertThatIllegalArgumentException()
                .isThrownBy(() -> store.bucket("k", Limit.quota("0/day")).grant(1, "a"))
                .withMessageContaining("quota of 0");
        IntStream.range(0, 1000).forEach(i -> bucket.grant(Claim.MAX_TOKENS, "fill" + i));
        assertThatIllegalArgumentException()
                .isThrownBy(() -> bucket.grant(1, "a"))
                .withMessageContaining("above");
        assertThat(bucket.grant(-1, "a").tokens()).isEqualTo(-1);
    }

    @OnEach
    void aRefundReturnsToEachSourceWhatItTookLastFirst(String kind) {
        Bucket bucket = open(kind, TEN.withOverage(5));
        bucket.grant(3, "a");
        Decision first = bucket.tryConsume(4);
        Decision second = bucket.tryConsume(11);

        second.settle(8);
        assertThat(store.figures("k", JANUARY)).containsExactly(12L, 2L, 0L);
        first.settle(0);
        assertThat(store.figures("k", JANUARY)).containsExactly(8L, 2L, 0L);
        assertThat(List.of(bucket.state().tokens(), bucket.state().credits())).containsExactly(4L, 1L);
    }

    @OnEach
    void aLateSettlementCorrectsTheWindowThatWasCharged(String kind) {
        Bucket bucket = open(kind, TEN);
        Decision late = bucket.tryConsume(4);
        clock.set(FEBRUARY);
        bucket.tryConsume(2);
        bucket.grant(3, "a");

        assertThat(late.settle(15)).isTrue();
        assertThat(store.figures("k", JANUARY)).containsExactly(15L, 3L, 2L);
        assertThat(store.crossings())
                .hasSize(4)
                .allMatch(one -> one.windowEnd().equals(Instant.parse("2030-02-01T00:00:00Z")));
        assertThat(late.settle(1)).isTrue();

        assertThat(store.figures("k", JANUARY)).containsExactly(1L, 0L, 0L);
        assertThat(store.figures("k", FEBRUARY)).containsExactly(2L, 0L, 0L);
        assertThat(bucket.peek().remaining()).isEqualTo(8 + 3);
    }

    @OnEach
    void anOperatorMovesTokensButNeitherUsageNorWarnings(String kind) {
        Bucket bucket = open(kind, TEN.withOverage(1));
        bucket.penalize(6);
        assertThat(store.figures("k", JANUARY)).isEmpty();
        bucket.reward(6);
        assertThat(remainders(bucket)).hasSize(11);
        assertThat(store.announced()).containsExactly(50, 80, 100, 110);

        bucket.reset();

        assertThat(store.figures("k", JANUARY)).containsExactly(11L, 0L, 1L);
        assertThat(remainders(bucket)).hasSize(11);
        assertThat(store.figures("k", JANUARY)).containsExactly(22L, 0L, 2L);
        assertThat(store.announced()).isEmpty();
    }

    @OnEach
    void aThresholdComesAgainOnlyAfterARefundOrInTheNextWindow(String kind) {
        Bucket bucket = open(kind, TEN);
        Decision decision = bucket.tryConsume(8);
        assertThat(store.crossings())
                .map(one -> List.of((long) one.percent(), one.used(), one.limit()))
                .containsExactly(List.of(50L, 8L, 10L), List.of(80L, 8L, 10L));
        decision.settle(7);
        decision.settle(9);
        assertThat(store.announced()).containsExactly(80);

        store.bucket("k", Limit.quota("100/month")).tryConsume(81).settle(80);
        assertThat(store.announced()).as("under a larger plan").isEmpty();
        clock.set(FEBRUARY);
        bucket.tryConsume(5);
        assertThat(store.announced()).containsExactly(50);
    }

    @OnEach
    void aChangeOfPlanKeepsTheOverageAndCountsNothingTwice(String kind) {
        Bucket small = open(kind, TEN.withOveragePercent(20));
        assertThat(remainders(small)).hasSize(12);

        Bucket large = store.bucket("k", Limit.quota("50/month").withOveragePercent(20));
        assertThat(remainders(large)).hasSize(40 + 8);
        assertThat(store.usage("k", JANUARY))
                .singleElement()
                .extracting(WindowUsage::limit, WindowUsage::used, WindowUsage::overage)
                .containsExactly(50L, 60L, 10L);

        small.override(Limit.quota("100/month"));
        assertThat(remainders(small)).as("the percentage follows an override").hasSize(50 + 10);
    }

    @OnEach
    void aNewBillingDateTakesOverWhenTheWindowEndsOrIsReset(String kind) {
        open(kind, TEN).tryConsume(1);
        store.bucket("reset", TEN).tryConsume(1);
        Instant upgrade = Instant.parse("2030-01-20T00:00:00Z");
        Limit moved = TEN.startingAt(upgrade);
        clock.set(upgrade);
        store.bucket("reset", moved).reset();

        for (Instant time : List.of(upgrade, FEBRUARY)) {
            clock.set(time);
            List.of("k", "reset").forEach(key -> store.bucket(key, moved).tryConsume(2));
        }

        assertThat(windows(JANUARY)).containsExactly("k 01-01 02-01 3", "reset 01-01 01-20 1");
        assertThat(windows(FEBRUARY)).containsExactly("k 02-01 02-20 2", "reset 01-20 02-20 4");
    }

    private List<String> windows(Instant at) {
        LongFunction<String> day = micros -> Micros.toInstant(micros).toString().substring(5, 10);
        return store.usage("", at).stream()
                .map(row -> row.key() + " " + day.apply(row.start()) + " " + day.apply(row.end()) + " " + row.used())
                .toList();
    }

    @OnEach
    void aQuotaOfNothingWithOverageIsPayAsYouGo(String kind) {
        Bucket bucket = open(kind, Limit.quota("0/month").withOverage(Long.MAX_VALUE));
        bucket.grant(2, "welcome");
        IntStream.range(0, 3).forEach(i -> bucket.tryConsume(Claim.MAX_TOKENS).orThrow());

        assertThat(store.figures("k", JANUARY)).containsExactly(3 * Claim.MAX_TOKENS, 2L, 3 * Claim.MAX_TOKENS - 2);
        assertThat(store.announced()).isEmpty();
    }

    @OnEach
    void whatWasUsedBeforeUsageWasKeptIsTakenOver(String kind) {
        Bucket kept = open(kind, TEN);
        store.limiter().bucket("k", TEN).tryConsume(6);

        kept.tryConsume();

        assertThat(store.figures("k", JANUARY)).containsExactly(7L, 0L, 0L);
        assertThat(store.announced()).containsExactly(50);
    }

    @OnEach
    void manyWindowsAreKeptForJustTheirTime(String kind) {
        Bucket daily = open(kind, Limit.quota("100/day"));
        List<Decision> days = new ArrayList<>();
        for (int day = 0; day < 70; day++) {
            clock.set(JANUARY.plus(Duration.ofDays(day)));
            days.add(daily.tryConsume(day + 1));
        }
        days.get(20).settle(1000);

        for (int day = 0; day < 70; day++) {
            assertThat(store.figures("k", JANUARY.plus(Duration.ofDays(day))))
                    .as("day %d", day)
                    .isEqualTo(day < 9 ? List.of() : day == 20 ? List.of(1000L, 0L, 900L) : List.of(day + 1L, 0L, 0L));
        }
        assertThat(daily.state().tokens()).isEqualTo(30);
    }

    @OnEach
    void listenersHearEachSettlementWithItsDifference(String kind) {
        Bucket bucket = open(kind, TEN);
        List<Long> differences = new CopyOnWriteArrayList<>();
        store.limiter().addListener(event -> {
            if (event.kind() == RateLimitEvent.Kind.SETTLED) {
                differences.add(event.change().orElseThrow().tokens());
            }
        });

        Decision decision = bucket.tryConsume(3);
        LongStream.of(3, 8, 0).forEach(decision::settle);

        assertThat(differences).containsExactly(5L, -8L);
    }

    @OnEach
    void aBanWaitsUntilCreditsAndOverageAreGoneToo(String kind) {
        Bucket bucket = open(kind, Limit.quota("1/month").withOverage(1))
                .withBan(Ban.of(Duration.ofDays(90)).after(2));
        bucket.grant(1, "a");

        assertThat(remainders(bucket)).hasSize(3);

        assertThat(bucket.tryConsume().retryAfter()).isEqualTo(Duration.ofDays(90));
        assertThat(store.figures("k", JANUARY)).containsExactly(3L, 1L, 1L);
    }
}
