package dev.ratelimit.model;

import static java.time.Duration.ofDays;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.Bucket;
import dev.ratelimit.Decision;
import dev.ratelimit.Limit;
import dev.ratelimit.ManualClock;
import dev.ratelimit.RateLimitEvent;
import dev.ratelimit.RateLimiter;
import dev.ratelimit.internal.algorithm.Micros;
import dev.ratelimit.testing.Limiters;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.TreeMap;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

/** {@code -Dseeds=N} runs more of them. */
class ModelAgreementTest {

    private static final int SEEDS = Integer.getInteger("seeds", 80);
    private static final Instant START = Instant.parse("2030-01-01T00:00:00Z");
    private static final List<Limit> RATES = List.of(
            Limit.tokenBucket(1, ofDays(30)),
            Limit.tokenBucket(5, ofSeconds(1)),
            Limit.tokenBucket(3, ofMillis(70)),
            Limit.tokenBucket(10, "0.166"),
            Limit.tokenBucket(7, 3, ofSeconds(7)),
            Limit.tokenBucket(10_000_000, ofSeconds(1)),
            Limit.tokenBucket(20, 9_999_991, ofSeconds(1)),
            // These need more than 53 bits, and the last more than 64.
            Limit.tokenBucket(1_000_003, ofDays(30)),
            Limit.tokenBucket(999_999_999_989L, ofDays(365)),
            Limit.slidingWindow(1, ofDays(30)),
            Limit.slidingWindow(5, ofSeconds(1)),
            Limit.slidingWindow(4, ofMillis(70)),
            Limit.slidingWindow(30, ofSeconds(7)),
            Limit.slidingWindow(100_000, ofSeconds(60)));

    /** A key changes between the limits of one row. Rates have two rows, being of two algorithms. */
    private static final List<List<Limit>> FAMILIES = List.of(
            RATES,
            RATES,
            Calendars.quotas(1, 3, 8, 1000, 1_000_000_000_000L),
            Stream.of(1, 2, 3, 6).map(Limit::concurrency).toList());

    /** Shortly before a year's end, a leap day, and the clock changes of Berlin and Lord Howe Island. */
    private static final List<Instant> STARTS = Stream.of(
                    "2029-12-31T23:59:58Z",
                    "2028-02-28T22:59:00Z",
                    "2030-03-31T00:50:00Z",
                    "2030-10-27T00:50:00Z",
                    "2030-04-06T14:50:00Z",
                    "2030-10-05T15:20:00Z")
            .map(Instant::parse)
            .toList();

    private final ManualClock clock = new ManualClock(START);
    private final List<RateLimiter> limiters = List.of(
            Limiters.inMemory(clock),
            Limiters.onRedis(clock)
                    .permitTtl(Scenario.PERMIT_TTL)
                    .denialCache(Duration.ZERO)
                    .build(),
            Limiters.onRedis(clock).permitTtl(Scenario.PERMIT_TTL).build());

    @AfterEach
    void close() {
        limiters.forEach(RateLimiter::close);
    }

    @Test
    void memoryRedisAndTheModelAgreeOnEveryAnswer() {
        List<AtomicInteger> expiries = new ArrayList<>();
        for (RateLimiter limiter : limiters) {
            AtomicInteger count = new AtomicInteger();
            limiter.addListener(event -> count.addAndGet(event.kind() == RateLimitEvent.Kind.BLOCK_EXPIRED ? 1 : 0));
            expiries.add(count);
        }
        int expected = 0;
        Map<String, Integer> seen = new TreeMap<>();
        for (int seed = 0; seed < SEEDS; seed++) {
            clock.set(STARTS.get(seed % STARTS.size()));
            Scenario scenario = new Scenario(seed, clock, limiters, FAMILIES, seen);
            for (int step = 0; step < 200; step++) {
                scenario.step();
            }
            scenario.releaseEveryPermit();
            expected += scenario.expiredBlocksSeen();
            assertThat(expiries).as("seed %d", seed).map(AtomicInteger::get).containsOnly(expected);
        }
        assertThat(expected).isPositive();
        assertThat(seen).containsKeys("RATE BANNED", "QUOTA BANNED", "QUOTA EXHAUSTED", "CONCURRENCY EXHAUSTED");
    }

    @Test
    void noSpanOfTimeAdmitsMoreThanItsLimitAndTheAdvertisedWaitIsExact() {
        for (RateLimiter limiter : limiters) {
            for (Limit limit : RATES) {
                clock.set(START);
                assertWithin(limit, drain(limiter.bucket(limit.toString(), limit), new Random(limit.capacity())));
            }
        }
    }

    private List<Budget.Grant> drain(Bucket bucket, Random random) {
        List<Budget.Grant> grants = new ArrayList<>();
        while (grants.size() < 50) {
            long cost = 1
                    + random.nextLong(random.nextBoolean() ? 1 : bucket.limit().capacity());
            Decision decision = bucket.tryConsume(cost);
            if (!decision.allowed()) {
                clock.advance(decision.retryAfter().minusNanos(1000));
                assertThat(bucket.tryConsume(cost).allowed())
                        .as("early, %s", bucket)
                        .isFalse();
                clock.advance(Duration.ofNanos(1000));
                assertThat(bucket.tryConsume(cost).allowed())
                        .as("on time, %s", bucket)
                        .isTrue();
            }
            grants.add(new Budget.Grant(Micros.of(clock.instant()), cost));
            clock.advance(Micros.toDuration(
                    random.nextLong(1 + Micros.of(bucket.limit().window()) / 20)));
        }
        return grants;
    }

    private static void assertWithin(Limit limit, List<Budget.Grant> grants) {
        long period = Micros.of(limit.refillPeriod());
        for (int first = 0; first < grants.size(); first++) {
            long admitted = 0;
            for (Budget.Grant grant : grants.subList(first, grants.size())) {
                admitted += grant.tokens();
                long span = grant.at() - grants.get(first).at();
                long earned = limit.algorithm() == Limit.Algorithm.SLIDING_WINDOW
                        ? span / period * limit.capacity()
                        : Rational.of(limit.refillTokens(), period).times(span).floor();
                assertThat(admitted).as("%s", limit).isLessThanOrEqualTo(limit.capacity() + earned);
            }
        }
    }
}
