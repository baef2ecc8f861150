package dev.ratelimit;

import static java.time.Duration.ofDays;
import static java.time.Duration.ofHours;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.memory.MemoryRateLimiter;
import dev.ratelimit.redis.RedisRateLimiter;
import dev.ratelimit.testing.CapturedLog;
import dev.ratelimit.testing.Eventually;
import dev.ratelimit.testing.RedisProcess;
import dev.ratelimit.testing.TcpProxy;
import java.time.Duration;
import java.util.List;
import java.util.UUID;
import java.util.concurrent.locks.LockSupport;
import org.junit.jupiter.api.Test;

/** Permits in real time, since their renewal is. */
class PermitsTest {

    private static final Limit ONE = Limit.concurrency(1);
    private static final Duration TTL = ofMillis(900);

    private final String prefix = UUID.randomUUID() + ":";

    @Test
    void aLivePermitIsRenewedAndADeadOneExpiresWhileOthersAsk() {
        Limit three = Limit.concurrency(3);
        try (TcpProxy proxy = new TcpProxy(RedisProcess.shared().port());
                RateLimiter gone =
                        at(proxy.url()).timeout(ofSeconds(1)).permitTtl(TTL).build();
                RateLimiter live = shared().permitTtl(TTL).build()) {
            Bucket bucket = live.bucket("k", three);
            Decision kept = bucket.tryConsume().orThrow();
            Decision dead = gone.bucket("k", three).tryConsume().orThrow();
            long until = System.nanoTime() + TTL.toNanos() * 3 / 2;
            while (System.nanoTime() < until) {
                assertThat(remainingAfterOneMore(bucket)).isZero();
                LockSupport.parkNanos(20_000_000);
            }

            proxy.goSilent();
            assertThat(Eventually.holds("the permit expires", () -> remainingAfterOneMore(bucket) == 1))
                    .isLessThan(TTL.multipliedBy(3));
            kept.release();
            assertThat(bucket.state().tokens()).isEqualTo(3);
            assertThat(dead.source()).isEqualTo(Source.REDIS);
        }
    }

    @Test
    void aLostReleaseIsMadeGoodLongBeforeThePermitExpires() {
        try (TcpProxy proxy = new TcpProxy(RedisProcess.shared().port());
                RateLimiter holder = at(proxy.url())
                        .timeout(ofMillis(400))
                        .permitTtl(ofHours(1))
                        .build();
                RateLimiter other = shared().build()) {
            Decision held = holder.bucket("k", ONE).tryConsume();
            proxy.goSilent();
            held.release();
            assertThat(other.bucket("k", ONE).peek().allowed()).isFalse();

            proxy.resume();
            Eventually.holds(
                    "it is released", () -> other.bucket("k", ONE).peek().allowed());
            assertAdmitsOne(other.bucket("k", ONE), Source.REDIS);
        }
    }

    @Test
    void insuranceCountsPermitsAndARestartedRedisLearnsOfThoseHeld() {
        try (RedisProcess redis = RedisProcess.start();
                RateLimiter limiter = at(redis.url())
                        .permitTtl(TTL)
                        .onFailure(FailurePolicy.LOCAL)
                        .insuranceShare(0.5)
                        .build()) {
            Bucket bucket = limiter.bucket("k", Limit.concurrency(2));
            Decision held = bucket.tryConsume();
            redis.kill();
            assertAdmitsOne(bucket, Source.INSURANCE);
            Decision insured = bucket.tryConsume().orThrow();

            redis.launch();
            Eventually.holds(
                    "the permit is back",
                    () -> redis.commands().exists(prefix + "k") == 1
                            && bucket.peek().source() == Source.REDIS);
            insured.release();
            assertAdmitsOne(bucket, Source.REDIS);
            held.release();
            assertThat(bucket.state().tokens()).isEqualTo(2);
            redis.kill();
            assertAdmitsOne(bucket, Source.INSURANCE);
        }
    }

    @Test
    void aRedisThatRestartsFromAnOldFileBringsNoReleasedPermitBack() {
        try (RedisProcess redis = RedisProcess.start();
                RateLimiter limiter = at(redis.url()).permitTtl(ofHours(1)).build()) {
            Bucket bucket = limiter.bucket("k", ONE);
            Decision held = bucket.tryConsume();
            redis.commands().save();
            held.release();
            redis.kill();
            redis.launch();

            Eventually.holds("Redis is back", () -> bucket.peek().source() == Source.REDIS);
            assertAdmitsOne(bucket, Source.REDIS);
        }
    }

    @Test
    void closingReleasesAndARejectionIsNeverRemembered() {
        try (RateLimiter other =
                shared().denialCache(ofSeconds(1)).clock(new ManualClock()).build()) {
            List<Charge> plan = List.of(
                    other.bucket("rate", Limit.parse("9/1h")).charge(1),
                    other.bucket("k", ONE).charge(1));
            Decision held;
            try (RateLimiter holder = shared().clock(new ManualClock()).build()) {
                held = holder.bucket("k", ONE).tryConsume(50).orThrow();
                assertThat(other.bucket("k", ONE).tryConsume().retryAfter()).isEqualTo(ofSeconds(1));
                assertThat(other.tryConsumeAll(plan).allowed()).isFalse();
            }
            other.tryConsumeAll(plan).orThrow().release();
            held.release();
            assertAdmitsOne(other.bucket("k", ONE), Source.REDIS);
        }
    }

    @Test
    void aDroppedDecisionsPermitComesBackWithAWarning() {
        try (CapturedLog log = new CapturedLog();
                RateLimiter memory = MemoryRateLimiter.create();
                RateLimiter redis = shared().permitTtl(ofHours(1)).build()) {
            List<Bucket> dropped = List.of(memory.bucket("in-memory", ONE), redis.bucket("on-redis", ONE));
            Decision kept = memory.bucket("kept", ONE).tryConsume();
            dropped.forEach(bucket -> bucket.tryConsume().orThrow());

            Eventually.holds("they are back", () -> {
                System.gc();
                LockSupport.parkNanos(200_000_000);
                return dropped.stream().allMatch(bucket -> bucket.peek().allowed());
            });
            for (Bucket bucket : dropped) {
                assertThat(log.lines)
                        .filteredOn(line -> line.contains("'" + bucket.key() + "' was dropped without release()"))
                        .hasSize(1);
                assertAdmitsOne(bucket, bucket.state().source());
            }
            assertThat(memory.bucket("kept", ONE).tryConsume().allowed()).isFalse();
            kept.release();
        }
    }

    @Test
    void inMemoryAPermitIsNeverEvictedAndNeverExpires() {
        ManualClock clock = new ManualClock();
        try (RateLimiter limiter =
                MemoryRateLimiter.builder().clock(clock).maxKeys(100).build()) {
            Decision held = limiter.bucket("k", ONE).tryConsume();
            clock.advance(ofDays(400));
            for (int i = 0; i < 10_000; i++) {
                limiter.bucket("flood" + i, Limit.parse("1/1d")).tryConsume();
            }
            assertThat(limiter.bucket("k", ONE).tryConsume().allowed()).isFalse();
            held.release();
            assertAdmitsOne(limiter.bucket("k", ONE), Source.MEMORY);
        }
    }

    private static long remainingAfterOneMore(Bucket bucket) {
        Decision passing = bucket.tryConsume().orThrow();
        passing.release();
        return passing.remaining();
    }

    private static void assertAdmitsOne(Bucket bucket, Source source) {
        Decision first = bucket.tryConsume();
        Decision second = bucket.tryConsume();
        assertThat(List.of(first.source(), second.source())).containsOnly(source);
        assertThat(List.of(first.reason(), second.reason()))
                .containsExactly(Decision.Reason.ALLOWED, Decision.Reason.EXHAUSTED);
        first.release();
        first.release();
        second.release();
    }

    private RedisRateLimiter.Builder shared() {
        return at(RedisProcess.shared().url());
    }

    private RedisRateLimiter.Builder at(String url) {
        return RedisRateLimiter.builder(url).keyPrefix(prefix).timeout(ofSeconds(30));
    }
}
