package dev.ratelimit;

import static java.time.Duration.ofDays;
import static java.time.Duration.ofHours;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.ratelimit.Decision.Reason;
import dev.ratelimit.Limit.Algorithm;
import dev.ratelimit.RateLimitEvent.Kind;
import dev.ratelimit.internal.limiter.BucketHandle;
import dev.ratelimit.internal.limiter.Limiter;
import dev.ratelimit.testing.Parallel;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/** What every store must do. */
abstract class StoreContract {

    private final ManualClock clock = new ManualClock();
    private RateLimiter limiter;

    abstract RateLimiter newLimiter(ManualClock clock);

    abstract Source source();

    @BeforeEach
    void open() {
        limiter = newLimiter(clock);
    }

    @AfterEach
    void close() {
        limiter.close();
    }

    @Test
    void aTokenBucketStartsFullAndRefillsContinuously() {
        Bucket bucket = limiter.bucket("k", Limit.tokenBucket(4, "2"));
        // Milliseconds since the last row, cost, allowed, remaining, retry after, until full.
        long[][] timeline = {
            {0, 3, 1, 1, 0, 1500},
            {0, 2, 0, 1, 500, 1500},
            {499, 2, 0, 1, 1, 1001},
            {1, 2, 1, 0, 0, 2000},
            {60_000, 4, 1, 0, 0, 2000},
            {-1000, 1, 0, 0, 1500, 3000},
        };
        play(bucket, timeline);
    }

    @Test
    void aWindowFreesEachChargeExactlyOneWindowLaterAndIgnoresRejections() {
        Bucket bucket = limiter.bucket("k", Limit.slidingWindow(5, ofSeconds(10)));
        long[][] timeline = {
            {0, 2, 1, 3, 0, 10_000},
            {4000, 3, 1, 0, 0, 10_000},
            {1000, 1, 0, 0, 5000, 9000},
            {0, 3, 0, 0, 9000, 9000},
            {4999, 2, 0, 0, 1, 4001},
            {1, 2, 1, 0, 0, 10_000},
        };
        play(bucket, timeline);
    }

    @Test
    void pollingDoesNotStarveASlowBucket() {
        Bucket bucket = limiter.bucket("k", Limit.parse("1/2s"));
        bucket.tryConsume();
        int passed = 0;
        for (int poll = 0; poll < 140; poll++) {
            clock.advance(ofMillis(50));
            passed += bucket.tryConsume().allowed() ? 1 : 0;
        }
        assertThat(passed).isEqualTo(3);
    }

    @ParameterizedTest
    @EnumSource
    void requestsInTheSameInstantGetExactlyTheLimit(Algorithm algorithm) {
        Bucket bucket = bucket("50/1m", algorithm);
        assertThat(Parallel.count(50, 4, i -> bucket.tryConsume().allowed())).isEqualTo(50);
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void aRejectionChargesNoneOfTheOtherLimits(boolean hourFirst) {
        Charge minute = limiter.bucket("minute", Limit.parse("2/1m")).charge(1);
        Bucket hour = limiter.bucket("hour", Limit.parse("10/1h", Algorithm.SLIDING_WINDOW));
        List<Charge> both = hourFirst ? List.of(hour.charge(1), minute) : List.of(minute, hour.charge(1));

        assertThat(Parallel.count(10, 2, i -> limiter.tryConsumeAll(both).allowed()))
                .isEqualTo(2);
        assertThat(hour.state().tokens()).isEqualTo(8);
        assertThat(limiter.tryConsumeAllAsync(both).join().key()).isEqualTo("minute");
    }

    @Test
    void overlappingChargesFromManyThreadsNeitherDeadlockNorLoseTokens() {
        List<Bucket> buckets = IntStream.range(0, 5)
                .mapToObj(i -> limiter.bucket(
                        "k" + i, Limit.parse("100/1h", i % 2 == 0 ? Algorithm.TOKEN_BUCKET : Algorithm.SLIDING_WINDOW)))
                .toList();
        int allowed = Parallel.count(
                16,
                50,
                i -> limiter.tryConsumeAll(List.of(
                                buckets.get(i % 5).charge(1),
                                buckets.get((i + 1 + i / 5 % 4) % 5).charge(1)))
                        .allowed());

        assertThat(allowed).isGreaterThanOrEqualTo(200);
        assertThat(buckets.stream().mapToLong(b -> b.state().tokens()).sum()).isEqualTo(500 - 2L * allowed);
    }

    @Test
    void severalLimitsSpeakThroughTheLongestWaitOrTheLeastRemaining() {
        List<Charge> charges = List.of(
                limiter.bucket("wide", Limit.parse("100/1m")).charge(1),
                limiter.bucket("second", Limit.parse("1/1s")).charge(1),
                limiter.bucket("hour", Limit.parse("1/1h")).charge(1));

        assertThat(limiter.tryConsumeAll(charges).key()).isEqualTo("second");
        Decision rejected = limiter.tryConsumeAll(charges);
        assertThat(rejected.retryAfter()).isEqualTo(ofHours(1));
        assertThat(rejected.parts()).map(Decision::allowed).containsExactly(true, false, false);
        assertThat(rejected.settle(0)).isFalse();
    }

    @Test
    void aHardBlockRejectsAloneOrAmongOthersButNotAsAShadow() {
        Bucket never = limiter.bucket("never", Limit.hardBlock());
        Bucket other = bucket("5/1m", Algorithm.TOKEN_BUCKET);

        assertThat(never.tryConsume().reason()).isEqualTo(Reason.BLOCKED);
        assertThat(never.peek().retryAfter()).isEqualTo(ofDays(1));
        assertThat(never.tryConsumeAsync(0).join().allowed()).isFalse();
        assertThat(limiter.tryConsumeAll(List.of(other.charge(1), never.charge(1)))
                        .key())
                .isEqualTo("never");
        assertThat(limiter.tryConsumeAll(List.of(((BucketHandle) never).chargeInShadow(1, 1), other.charge(1)))
                        .remaining())
                .isEqualTo(4);
    }

    @ParameterizedTest
    @EnumSource
    void peekingAndACostThatNeverFitsCreateNothing(Algorithm algorithm) {
        Bucket bucket = bucket("5/1m", algorithm);

        assertThat(bucket.peek(5).remaining()).isEqualTo(5);
        assertThat(bucket.tryConsume(6).reason()).isEqualTo(Reason.NEVER_FITS);
        assertThat(bucket.delete().changed()).isFalse();
    }

    @ParameterizedTest
    @EnumSource
    void penaltiesAndRewardsReportWhatTheyReallyMoved(Algorithm algorithm) {
        Bucket bucket = bucket("5/1m", algorithm);

        assertThat(bucket.penalize(3).state().tokens()).isEqualTo(2);
        assertThat(bucket.penalize(9).tokens()).isEqualTo(2);
        assertThat(bucket.reward(1).state().tokens()).isEqualTo(1);
        assertThat(bucket.reward(9).tokens()).isEqualTo(4);
        assertThat(bucket.reward(1).source()).isEqualTo(source());
    }

    @ParameterizedTest
    @EnumSource
    void aBlockOutlivesTheBucketAndIsNeverShortened(Algorithm algorithm) {
        Bucket bucket = bucket("5/1s", algorithm);
        bucket.block(ofHours(2));
        assertThat(bucket.block(ofMinutes(1)).state().blockedUntil())
                .contains(clock.instant().plus(ofHours(2)));

        clock.advance(ofHours(1));
        assertThat(bucket.tryConsume().reason()).isEqualTo(Reason.BLOCKED);
        assertThat(bucket.tryConsume().retryAfter()).isEqualTo(ofHours(1));
        assertThat(bucket.unblock().changed()).isTrue();
        assertThat(bucket.unblock().changed()).isFalse();
        assertThat(bucket.tryConsume().allowed()).isTrue();
    }

    @Test
    void aWaitThatOutlastsAnOverrideEndsWithIt() {
        Bucket bucket = bucket("100/1s", Algorithm.TOKEN_BUCKET);
        bucket.override(Limit.parse("1/1d"), ofMinutes(10));

        assertThat(bucket.tryConsume().limit()).isEqualTo(Limit.parse("1/1d"));
        assertThat(bucket.tryConsume().retryAfter()).isEqualTo(ofMinutes(10));
        clock.advance(ofMinutes(10));
        assertThat(bucket.tryConsume().remaining()).isEqualTo(99);
    }

    @ParameterizedTest
    @EnumSource
    void aChangedLimitAppliesAtOnce(Algorithm changedTo) {
        bucket("100/1m", Algorithm.TOKEN_BUCKET).tryConsume(10);
        assertThat(bucket("5/1m", changedTo).tryConsume(5).allowed()).isTrue();
        assertThat(bucket("5/1m", Algorithm.TOKEN_BUCKET).tryConsume().allowed())
                .isFalse();

        clock.advance(ofMinutes(1));
        assertThat(bucket("1000/1d", changedTo).tryConsume().remaining()).isEqualTo(999);
    }

    @ParameterizedTest
    @EnumSource
    void anOverrunIsADebt(Algorithm algorithm) {
        Bucket bucket = bucket("10/10s", algorithm);
        Decision decision = bucket.tryConsume(2);

        assertThat(decision.settle(14)).isTrue();
        assertThat(bucket.state().tokens()).isEqualTo(-4);
        assertThat(bucket.tryConsume().retryAfter()).isEqualTo(ofSeconds(algorithm == Algorithm.TOKEN_BUCKET ? 5 : 10));
        assertThat(decision.settle(1)).isTrue();
        assertThat(bucket.state().tokens()).isEqualTo(9);
    }

    @Test
    void aRefundTakesBackItsOwnEntryAndNoOther() {
        Bucket bucket = bucket("2/10s", Algorithm.SLIDING_WINDOW);
        Decision expired = bucket.tryConsume();
        clock.advance(ofSeconds(10));
        Decision earlier = bucket.tryConsume();
        clock.advance(ofSeconds(3));
        bucket.tryConsume();

        expired.settle(0);
        assertThat(bucket.state().tokens()).isZero();
        earlier.settle(0);
        assertThat(bucket.state().timeUntilNextToken()).isEqualTo(ofSeconds(10));
    }

    @ParameterizedTest
    @EnumSource
    void waitingTakesNoLongerThanNeededAndGivesUpAtOnce(Algorithm algorithm) throws InterruptedException {
        Bucket bucket = bucket("1/10s", algorithm);
        bucket.tryConsume();
        var start = clock.instant();

        assertThat(bucket.tryConsume(1, ofSeconds(9)).allowed()).isFalse();
        assertThat(bucket.tryConsume(2, ofDays(400_000)).reason()).isEqualTo(Reason.NEVER_FITS);
        assertThat(clock.instant()).isEqualTo(start);
        assertThat(bucket.tryConsume(1, ofSeconds(10)).allowed()).isTrue();
        assertThat(clock.instant()).isEqualTo(start.plusSeconds(10));
    }

    @Test
    void concurrentFirstChecksCreateAStoredLimitOnce() {
        Limiter internal = Limiter.of(limiter);
        assertThat(internal.consumeStored("k", 1, null, ofHours(1))).isEmpty();

        assertThat(Parallel.count(
                        20,
                        2,
                        i -> internal.consumeStored("k", 1, Limit.tokenBucket(10, ofDays(1 + i)), ofHours(1))
                                .orElseThrow()
                                .allowed()))
                .isEqualTo(10);
        clock.advance(ofHours(1));
        assertThat(internal.consumeStored("k", 1, null, ofHours(1))).isEmpty();
    }

    @Test
    void differentKeysNeverShareABucket() {
        String longKey = "é".repeat(5000);
        for (String key : List.of("a", "A", "?", "\uD800", "\uD801", "😀", "{a}", "a\0", longKey + 1, longKey + 2)) {
            assertThat(limiter.bucket(key, Limit.parse("1/1h")).tryConsume().allowed())
                    .as(key)
                    .isTrue();
        }
        assertThat(limiter.bucket(longKey + 1, Limit.parse("1/1h")).peek().allowed())
                .isFalse();
    }

    @Test
    void listenersHearEverythingAndHarmNothing() {
        List<RateLimitEvent> events = new ArrayList<>();
        RateLimitListener recorder = events::add;
        limiter.addListener(event -> {
            throw new AssertionError("a careless listener");
        });
        limiter.addListener(recorder);
        Bucket bucket = bucket("1/1m", Algorithm.TOKEN_BUCKET);

        bucket.tryConsume();
        bucket.tryConsume();
        bucket.peek();
        bucket.reward(1);
        bucket.penalize(1);
        bucket.block(ofMinutes(1));
        bucket.unblock();
        bucket.reset();
        bucket.block(ofMinutes(1));
        clock.advance(ofMinutes(1));
        bucket.tryConsume();
        limiter.removeListener(recorder);
        bucket.tryConsume();

        assertThat(events)
                .allMatch(event ->
                        event.source() == source() && event.key().orElseThrow().equals("k"))
                .map(RateLimitEvent::kind)
                .containsExactly(
                        Kind.ALLOWED,
                        Kind.REJECTED,
                        Kind.REWARD,
                        Kind.PENALTY,
                        Kind.BLOCKED,
                        Kind.UNBLOCKED,
                        Kind.RESET,
                        Kind.BLOCKED,
                        Kind.BLOCK_EXPIRED,
                        Kind.ALLOWED);
        assertThat(events.get(1).decision().orElseThrow().retryAfter()).isEqualTo(ofMinutes(1));
        assertThat(events.get(3).change().orElseThrow().tokens()).isEqualTo(1);
    }

    @Test
    void invalidArgumentsAreNamed() {
        Bucket bucket = bucket("1/1m", Algorithm.TOKEN_BUCKET);

        assertThatIllegalArgumentException()
                .isThrownBy(() -> bucket.tryConsumeAsync(-3))
                .withMessageContaining("-3");
        assertThatIllegalArgumentException()
                .isThrownBy(() -> bucket.reward(Long.MAX_VALUE))
                .withMessageContaining("reward");
        assertThatIllegalArgumentException()
                .isThrownBy(() -> bucket.block(Duration.ZERO))
                .withMessageContaining("PT0S");
        assertThatIllegalArgumentException().isThrownBy(() -> bucket.override(Limit.hardBlock()));
        assertThatIllegalArgumentException().isThrownBy(() -> limiter.bucket("", bucket.limit()));
        assertThatIllegalArgumentException().isThrownBy(() -> limiter.tryConsumeAll(List.of()));
        assertThatIllegalArgumentException()
                .isThrownBy(() -> limiter.tryConsumeAll(List.of(bucket.charge(1), bucket.charge(1))))
                .withMessageContaining("'k' is charged twice");
        assertThat(bucket.tryConsume().orThrow().allowed()).isTrue();
        assertThatThrownBy(() -> bucket.tryConsume().orThrow()).isInstanceOf(RateLimitExceededException.class);
    }

    @Test
    void theStoreIsHealthy() {
        StoreHealth health = limiter.health();

        assertThat(health.reachable()).isTrue();
        assertThat(health.error()).isEmpty();
        assertThat(health.source()).isEqualTo(source());
    }

    private Bucket bucket(String rate, Algorithm algorithm) {
        return limiter.bucket("k", Limit.parse(rate, algorithm));
    }

    private void play(Bucket bucket, long[][] timeline) {
        for (long[] row : timeline) {
            clock.advance(ofMillis(row[0]));
            Decision decision = bucket.tryConsume(row[1]);
            assertThat(new long[] {
                        row[0],
                        row[1],
                        decision.allowed() ? 1 : 0,
                        decision.remaining(),
                        decision.retryAfter().toMillis(),
                        decision.timeUntilFull().toMillis()
                    })
                    .containsExactly(row);
            assertThat(decision.source()).isEqualTo(source());
        }
    }
}
