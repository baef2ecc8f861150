package dev.ratelimit.internal.redis;

import static java.time.Duration.ofHours;
import static java.time.Duration.ofMillis;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.Bucket;
import dev.ratelimit.Charge;
import dev.ratelimit.Decision;
import dev.ratelimit.Limit;
import dev.ratelimit.ManualClock;
import dev.ratelimit.RateLimiter;
import dev.ratelimit.Source;
import dev.ratelimit.testing.Limiters;
import dev.ratelimit.testing.Parallel;
import dev.ratelimit.testing.RedisProcess;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** How many calls reach Redis, by Redis's own count, and that saving calls changes no answer. */
class RoundTripsTest {

    private static final Limit HOURLY = Limit.parse("2/1h");

    private final ManualClock clock = new ManualClock();
    private final String prefix = UUID.randomUUID() + ":";
    private final RateLimiter limiter =
            Limiters.onRedis(clock).keyPrefix(prefix).build();

    @AfterEach
    void close() {
        limiter.close();
    }

    @Test
    void limitsBlocksAndOverridesShareOneCall() {
        Bucket overridden = limiter.bucket("a", HOURLY);
        overridden.override(Limit.parse("9/1h"));
        limiter.bucket("b", HOURLY).block(ofHours(1));
        List<Charge> charges = List.of(
                overridden.charge(1),
                limiter.bucket("b", HOURLY).charge(1),
                limiter.bucket("c", Limit.slidingWindow(5, ofHours(1))).charge(1));

        assertThat(callsDuring(() -> limiter.tryConsumeAll(charges))).isEqualTo(1);
        assertThat(callsDuring(() -> limiter.bucket("d", Limit.hardBlock()).tryConsume()))
                .isZero();
    }

    @ParameterizedTest
    @EnumSource
    void aFloodReachesRedisOnceIn100Milliseconds(Limit.Algorithm algorithm) {
        Bucket bucket = limiter.bucket("k", Limit.parse("2/1h", algorithm));
        bucket.tryConsume(2);

        assertThat(callsDuring(() -> {
                    for (int i = 0; i < 1000; i++) {
                        assertThat(bucket.tryConsume().retryAfter())
                                .isEqualTo(bucket.limit().refillPeriod().minusMillis(i));
                        clock.advance(ofMillis(1));
                    }
                }))
                .isEqualTo(10);
    }

    @Test
    void aFloodsThreadsShareTheCallThatRenewsADenial() {
        Bucket bucket = limiter.bucket("k", HOURLY);
        bucket.tryConsume(2);
        bucket.tryConsume();

        for (int round = 0; round < 20; round++) {
            clock.advance(ofMillis(100));
            assertThat(callsDuring(() -> assertThat(Parallel.count(
                                    16, 20, i -> bucket.tryConsume().allowed()))
                            .isZero()))
                    .isEqualTo(1);
        }
    }

    @Test
    void aRememberedDenialAnswersOnlyForTheSameLimitAndNoLowerCost() {
        Bucket bucket = limiter.bucket("k", Limit.parse("5/1h"));
        bucket.tryConsume(4);
        bucket.tryConsume(2);

        assertThat(callsDuring(() -> bucket.tryConsume(3))).isZero();
        assertThat(callsDuring(() -> limiter.bucket("k", HOURLY).tryConsume(2))).isEqualTo(1);
        assertThat(bucket.tryConsume(1).allowed()).isTrue();
    }

    @Test
    void anotherInstancesResetShowsWithin100Milliseconds() {
        Bucket bucket = limiter.bucket("k", HOURLY);
        bucket.tryConsume(2);
        bucket.tryConsume();
        try (RateLimiter other = Limiters.onRedis(clock).keyPrefix(prefix).build()) {
            other.bucket("k", HOURLY).reset();
        }
        clock.advance(ofMillis(100));

        assertThat(bucket.tryConsume().allowed()).isTrue();
    }

    @Test
    void combinedRequestsGetTheAnswersThatTheyWouldOneByOne() {
        RateLimiter oneByOne = Limiters.inMemory(clock);
        List<Limit> limits = List.of(
                Limit.parse("40/1s"), Limit.parse("30/1s", Limit.Algorithm.SLIDING_WINDOW), Limit.parse("25/2s"));
        Random random = new Random(1);
        try (RateLimiter combined =
                Limiters.onRedis(clock).denialCache(ofMillis(0)).build()) {
            long calls = callsDuring(() -> {
                for (int round = 0; round < 40; round++) {
                    clock.advance(ofMillis(random.nextInt(700)));
                    int controlled = random.nextInt(4);
                    Limit override = limits.get(random.nextInt(3));
                    for (RateLimiter each : List.of(oneByOne, combined)) {
                        each.bucket("k" + controlled, limits.get(controlled % 3))
                                .override(override, ofMillis(900));
                    }
                    List<String> expected = new ArrayList<>();
                    List<CompletableFuture<Decision>> actual = new ArrayList<>();
                    for (int i = 0; i < 100; i++) {
                        long seed = random.nextLong();
                        expected.add(describe(oneByOne.tryConsumeAll(charges(oneByOne, limits, seed))));
                        actual.add(combined.tryConsumeAllAsync(charges(combined, limits, seed)));
                    }
                    assertThat(actual).map(answer -> describe(answer.join())).isEqualTo(expected);
                }
            });
            assertThat(calls).as("calls for 4,000 requests").isLessThan(4000);
        }
    }

    @ParameterizedTest
    @EnumSource
    void twoInstancesOnRedisClockAdmitExactlyTheBurst(Limit.Algorithm algorithm) {
        try (RateLimiter first = Limiters.onRedis().keyPrefix(prefix).build();
                RateLimiter second = Limiters.onRedis().keyPrefix(prefix).build()) {
            Limit limit = Limit.parse("1000/1y", algorithm);
            int allowed = Parallel.count(64, 50, i -> {
                Decision decision =
                        (i % 2 == 0 ? first : second).bucket("k", limit).tryConsume();
                assertThat(decision.source()).isEqualTo(Source.REDIS);
                return decision.allowed();
            });
            assertThat(allowed).isEqualTo(1000);
        }
    }

    private static List<Charge> charges(RateLimiter limiter, List<Limit> limits, long seed) {
        Random random = new Random(seed);
        List<Charge> charges = new ArrayList<>();
        for (int key = random.nextInt(4); key < 4; key += 1 + random.nextInt(6)) {
            Limit limit = limits.get(random.nextInt(30) == 0 ? random.nextInt(3) : key % 3);
            charges.add(limiter.bucket("k" + key, limit).charge(1 + random.nextInt(random.nextInt(9) == 0 ? 25 : 2)));
        }
        return charges;
    }

    private static String describe(Decision decision) {
        return decision.parts().stream()
                .map(part ->
                        List.of(part.reason(), part.limit(), part.remaining(), part.retryAfter(), part.timeUntilFull()))
                .toList()
                .toString();
    }

    private static long callsDuring(Runnable work) {
        long before = scriptCalls();
        work.run();
        return scriptCalls() - before;
    }

    private static long scriptCalls() {
        Matcher calls = Pattern.compile("cmdstat_evalsha:calls=(\\d+)")
                .matcher(RedisProcess.shared().commands().info("commandstats"));
        return calls.find() ? Long.parseLong(calls.group(1)) : 0;
    }
}
