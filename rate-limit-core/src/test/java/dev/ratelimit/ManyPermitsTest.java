package dev.ratelimit;

import static java.time.Duration.ofHours;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.internal.limiter.BucketDecision;
import dev.ratelimit.redis.RedisRateLimiter;
import dev.ratelimit.testing.RedisProcess;
import dev.ratelimit.testing.RedisStats;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Objects;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

/** Thousands of permits on one key, which Redis keeps in one value. The benchmark {@code permits} times single calls. */
class ManyPermitsTest {

    private static final int MANY = 10_000;
    private static final Limit CAP = Limit.concurrency(MANY);

    private final RedisProcess redis = RedisProcess.start();

    @AfterEach
    void close() {
        redis.close();
    }

    @Test
    void theyAreRenewedInAFewCallsAndHoldNoOtherLimitUp() {
        Duration ttl = ofSeconds(3);
        List<Decision> held = new ArrayList<>();
        try (RateLimiter other =
                RedisRateLimiter.builder(redis.url()).denialCache(Duration.ZERO).build()) {
            Bucket spent = other.bucket("spent", Limit.parse("1/1d"));
            spent.tryConsume();
            try (RateLimiter holder =
                    RedisRateLimiter.builder(redis.url()).permitTtl(ttl).build()) {
                while (held.size() < MANY) {
                    held.addAll(take(holder.bucket("k", CAP), 250));
                }
                long calls = RedisStats.scriptCalls(redis);
                Duration cpu = RedisStats.cpuTime(redis);
                long asked = 0;
                for (long end = System.nanoTime() + ttl.toNanos() * 7 / 6; System.nanoTime() < end; asked++) {
                    assertThat(spent.tryConsume().reason()).isEqualTo(Decision.Reason.EXHAUSTED);
                    assertThat(holder.bucket("k", CAP).tryConsume().reason()).isEqualTo(Decision.Reason.EXHAUSTED);
                    LockSupport.parkNanos(50_000_000);
                }
                // At most four rounds, each of ten full calls and a few that are not.
                assertThat(RedisStats.scriptCalls(redis) - calls - 2 * asked).isBetween(10L, 60L);
                assertThat(RedisStats.cpuTime(redis).minus(cpu)).isLessThan(ofSeconds(1));
            }
            assertThat(redis.commands().exists("ratelimit:k")).isZero();
            assertThat(held).allMatch(permit -> permit.allowed() && permit.source() == Source.REDIS);
        }
    }

    /** Two instances give their permits lives of different lengths, so new entries also go between stored ones. */
    @Test
    void takingReleasingAndRenewingInAnyOrderKeepsTheCountAndTheOrderOfExpiry() {
        Random random = new Random(21);
        List<Decision> held = new ArrayList<>();
        try (RateLimiter brief = patient().permitTtl(ofSeconds(3)).build();
                RateLimiter lasting = patient().permitTtl(ofHours(1)).build()) {
            for (long end = System.nanoTime() + ofMillis(2_500).toNanos(); System.nanoTime() < end; ) {
                Bucket bucket = (random.nextBoolean() ? brief : lasting).bucket("k", CAP);
                held.addAll(take(bucket, random.nextInt(held.size() < 1_000 ? 120 : 20)));
                Collections.shuffle(held, random);
                List<Decision> ending = held.subList(0, Math.min(held.size(), random.nextInt(40)));
                releaseTogether(ending);
                ending.clear();

                assertThat(bucket.state().tokens()).isEqualTo(MANY - held.size());
                String value = Objects.requireNonNullElse(redis.commands().get("ratelimit:k"), "");
                assertThat(IntStream.range(0, held.size())
                                .mapToObj(i -> value.substring(5 + 14 * i, 12 + 14 * i))
                                .toList())
                        .isSorted();
            }
            releaseTogether(held);
            assertThat(redis.commands().exists("ratelimit:k")).isZero();
        }
    }

    private RedisRateLimiter.Builder patient() {
        return RedisRateLimiter.builder(redis.url()).timeout(ofSeconds(30));
    }

    private static List<Decision> take(Bucket bucket, int permits) {
        return Stream.generate(() -> bucket.tryConsumeAsync(1)).limit(permits).toList().stream()
                .map(CompletableFuture::join)
                .toList();
    }

    private static void releaseTogether(List<Decision> permits) {
        permits.stream()
                .map(permit -> ((BucketDecision) permit).releaseAsync())
                .toList()
                .forEach(CompletableFuture::join);
    }
}
