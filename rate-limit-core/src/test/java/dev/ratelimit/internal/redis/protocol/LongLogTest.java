package dev.ratelimit.internal.redis.protocol;

import static java.time.Duration.ofHours;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofNanos;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.Bucket;
import dev.ratelimit.Decision;
import dev.ratelimit.Limit;
import dev.ratelimit.ManualClock;
import dev.ratelimit.RateLimiter;
import dev.ratelimit.redis.RedisRateLimiter;
import dev.ratelimit.testing.RedisProcess;
import dev.ratelimit.testing.RedisStats;
import io.lettuce.core.ScriptOutputType;
import java.time.Clock;
import java.time.Instant;
import java.time.ZoneId;
import java.time.ZoneOffset;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicBoolean;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Refunds from deep in a long log, which take several short script runs. */
class LongLogTest {

    private static final int CAPACITY = 30_000;
    private static final Limit LIMIT = Limit.slidingWindow(CAPACITY, ofHours(1));
    private static final String KEY = "ratelimit:k";
    private static final String APPEND = """
            local _, at, _, total = struct.unpack('>BI7I7I7', redis.call('ZRANGE', KEYS[1], -1, -1)[1])
            for i = 1, tonumber(ARGV[1]) do
              redis.call('ZADD', KEYS[1], 0, struct.pack('>BI7I7I7', 0x1e, at + i, total + i - 1, total + i))
            end
            return 0""";

    private final RedisProcess redis = RedisProcess.start();
    private final ManualClock clock = new ManualClock();
    private volatile Runnable beforeEachCall = () -> {};
    private final RateLimiter limiter = limiter(new HookedClock());
    private final RateLimiter otherLimiter = limiter(clock);
    private final Bucket bucket = limiter.bucket("k", LIMIT);
    private final Bucket other = otherLimiter.bucket("k", LIMIT);

    @AfterEach
    void close() {
        limiter.close();
        otherLimiter.close();
        redis.close();
    }

    @ParameterizedTest
    @ValueSource(ints = {0, 200, 201, 1_000, 19_000, 19_799, 20_000})
    void aRunRewritesFewEntriesWhereverTheChargeIs(int older) {
        grow(older);
        Decision charge = charge(bucket, 7);
        grow(20_000 - older);
        List<Long> rewritten = new CopyOnWriteArrayList<>();
        redis.commands().zunionstore("before", KEY);
        beforeEachCall = () -> {
            rewritten.add(redis.commands().zdiffstore("difference", "before", KEY));
            redis.commands().zunionstore("before", KEY);
        };

        assertThat(charge.settle(0)).isTrue();

        beforeEachCall.run();
        assertThat(rewritten).allMatch(members -> members <= 201);
        assertThat(rewritten.stream().mapToLong(Long::longValue).sum()).isEqualTo(Math.min(older, 20_000 - older) + 1);
        assertThat(other.peek().remaining()).isEqualTo(CAPACITY - 20_000);
    }

    @ParameterizedTest
    @ValueSource(ints = {100, 700, 1_300, 2_500})
    void refundsThatMeetAreEachCountedOnce(int apart) {
        grow(1_000);
        Decision second = charge(other, 5);
        grow(apart);
        Decision first = charge(bucket, 7);
        grow(1_500);
        afterTheFirstStep(() -> {
            assertThat(second.settle(1)).isTrue();
            charge(other, 3);
            other.reward(2);
        });

        assertThat(first.settle(0)).isTrue();

        assertThat(other.peek().remaining()).isEqualTo(CAPACITY - 2_500 - apart - 1 - 3 + 2);
    }

    @Test
    void aGapThatExpiresBetweenStepsFreesNothingElse() {
        grow(1_000);
        Decision charge = charge(bucket, 7);
        clock.advance(ofSeconds(10));
        grow(2_000);
        afterTheFirstStep(() -> {
            clock.advance(ofSeconds(3_595));
            charge(other, 3);
        });

        assertThat(charge.settle(0)).isTrue();

        assertThat(other.peek().remaining()).isEqualTo(CAPACITY - 2_003);
    }

    @Test
    void aRefundThatStopsHalfWayCountsAsUsedUntilAnotherTakesItAlong() {
        grow(1_000);
        Decision abandoned = charge(bucket, 7);
        Decision later = charge(other, 5);
        grow(2_000);
        afterTheFirstStep(() -> redis.run("ACL", "SETUSER", "default", "-zcard"));

        assertThat(abandoned.settle(0)).isFalse();

        redis.run("ACL", "SETUSER", "default", "+zcard");
        assertThat(other.peek().remaining()).isEqualTo(CAPACITY - 3_012);
        assertThat(later.settle(0)).isTrue();
        assertThat(other.peek().remaining()).isEqualTo(CAPACITY - 3_000);
    }

    @Test
    void manyExpiredEntriesAreDroppedOverSeveralWritesAndNeverCountAgain() {
        grow(9_000);
        clock.advance(ofMinutes(30));
        charge(bucket, 7);
        clock.advance(ofSeconds(1_801));

        Decision first = charge(bucket, 3);
        assertThat(first.remaining()).isEqualTo(CAPACITY - 10);
        assertThat(redis.commands().zcard(KEY)).isBetween(7_000L, 7_010L);
        assertThat(limiter.bucket("k", Limit.slidingWindow(CAPACITY, ofHours(9)))
                        .peek()
                        .remaining())
                .isEqualTo(CAPACITY - 10);

        assertThat(first.settle(1)).isTrue();
        for (int i = 0; i < 4; i++) {
            charge(bucket, 1);
        }
        assertThat(other.peek().remaining()).isEqualTo(CAPACITY - 12);
        assertThat(redis.commands().zcard(KEY)).isEqualTo(1 + 6);
    }

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void aLongLogIsFreedInTheBackgroundWhereTheAclAllows(boolean allowed) {
        redis.run("ACL", "SETUSER", "default", allowed ? "+unlink" : "-unlink");
        grow(5_000);
        bucket.reset();
        assertThat(redis.commands().exists(KEY)).isZero();

        grow(5_000);
        clock.advance(ofHours(1));
        assertThat(charge(bucket, 7).remaining()).isEqualTo(CAPACITY - 7);

        assertThat(other.peek().remaining()).isEqualTo(CAPACITY - 7);
        assertThat(redis.commands().zcard(KEY)).isEqualTo(2);
        assertThat(RedisStats.calls(redis, "unlink")).isEqualTo(allowed ? 2 : 0);
    }

    private void afterTheFirstStep(Runnable action) {
        long members = redis.commands().zcard(KEY);
        AtomicBoolean done = new AtomicBoolean();
        beforeEachCall = () -> {
            if (redis.commands().zcard(KEY) < members && !done.getAndSet(true)) {
                action.run();
            }
        };
    }

    private Decision charge(Bucket from, long cost) {
        clock.advance(ofNanos(1_000));
        return from.tryConsume(cost).orThrow();
    }

    /** Adds entries of one token each, much faster than charges would. */
    private void grow(int entries) {
        if (entries > 0) {
            charge(other, 1);
            redis.commands().eval(APPEND, ScriptOutputType.INTEGER, new String[] {KEY}, String.valueOf(entries - 1));
            clock.advance(ofNanos(1_000L * entries));
        }
    }

    private RateLimiter limiter(Clock time) {
        return RedisRateLimiter.builder(redis.url())
                .clock(time)
                .timeout(ofSeconds(30))
                .build();
    }

    /** The limiter reads its clock for each script run, which lets a test act between two of them. */
    private final class HookedClock extends Clock {

        @Override
        public Instant instant() {
            beforeEachCall.run();
            return clock.instant();
        }

        @Override
        public ZoneId getZone() {
            return ZoneOffset.UTC;
        }

        @Override
        public Clock withZone(ZoneId zone) {
            return this;
        }
    }
}
