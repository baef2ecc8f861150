package dev.ratelimit.internal.redis.topology;

import static dev.ratelimit.testing.BackgroundLoad.assertLimitsAgainSoon;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.Bucket;
import dev.ratelimit.Decision;
import dev.ratelimit.Limit;
import dev.ratelimit.RateLimiter;
import dev.ratelimit.Source;
import dev.ratelimit.redis.RedisRateLimiter;
import dev.ratelimit.testing.BackgroundLoad;
import dev.ratelimit.testing.CapturedLog;
import dev.ratelimit.testing.Eventually;
import dev.ratelimit.testing.Parallel;
import dev.ratelimit.testing.RedisProcess;
import dev.ratelimit.testing.RedisSentinels;
import dev.ratelimit.testing.TcpProxy;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.LockSupport;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

class SentinelTest {

    private static final Limit ONE = Limit.parse("1/1h");

    private final RedisSentinels redis = RedisSentinels.start();

    @AfterEach
    void close() {
        redis.close();
    }

    @Test
    void theMasterDies() {
        // The first sentinel in the list is not there.
        String url = redis.url().replace("//", "//127.0.0.1:" + RedisProcess.freePort() + ",");
        try (RateLimiter limiter = RedisRateLimiter.create(url);
                BackgroundLoad traffic = new BackgroundLoad(limiter.bucket("counter", BackgroundLoad.COUNTER))) {
            RedisProcess old = redis.master();
            old.kill();
            traffic.awaitFailures();
            Eventually.holds("the replica is promoted", () -> redis.master() != old);

            assertLimitsAgainSoon("Sentinel failover", limiter.bucket("scarce", ONE));
            assertThat(redis.master().commands().exists("ratelimit:scarce")).isEqualTo(1);
        }
    }

    @Test
    void aReplacedMasterIsLeftAlthoughItStillTakesWrites() {
        try (RateLimiter limiter = RedisRateLimiter.create(redis.url());
                BackgroundLoad traffic = new BackgroundLoad(limiter.bucket("counter", BackgroundLoad.COUNTER))) {
            Bucket scarce = limiter.bucket("scarce", ONE);
            redis.failOver();

            Duration took = Eventually.holds("the new master is charged", () -> {
                scarce.tryConsume();
                return redis.master().commands().exists("ratelimit:scarce") == 1;
            });
            assertThat(took).isLessThan(Duration.ofSeconds(2));

            redis.sentinel().kill();
            assertLimitsAgainSoon("no sentinel left", scarce);
            traffic.awaitGrants();
        }
    }

    @Test
    void aSentinelThatMissedAFailoverIsNotFollowed() {
        redis.failOver();
        try (RedisProcess formerMaster = RedisProcess.start();
                RedisProcess stale = RedisProcess.sentinel(RedisSentinels.MASTER_NAME, formerMaster);
                RateLimiter limiter =
                        RedisRateLimiter.create(redis.url().replace("#", ",127.0.0.1:" + stale.port() + "#"))) {
            RedisProcess master = redis.master();
            redis.sentinel().kill();
            long before = stale.connectionsReceived();
            Eventually.holds(
                    "the stale sentinel has been asked twice", () -> stale.connectionsReceived() >= before + 2);

            assertLimitsAgainSoon("stale sentinel", limiter.bucket("scarce", ONE));
            assertThat(master.commands().exists("ratelimit:scarce")).isEqualTo(1);
        }
    }

    @Test
    void freshSentinelsThatNameAnotherMasterAreFollowed() {
        redis.failOver();
        try (RedisProcess another = RedisProcess.start();
                RedisProcess fresh = RedisProcess.sentinel(RedisSentinels.MASTER_NAME, another);
                TcpProxy address = new TcpProxy(redis.sentinel().port());
                RateLimiter limiter = RedisRateLimiter.create(
                        "redis-sentinel://127.0.0.1:" + address.port() + "#" + RedisSentinels.MASTER_NAME)) {
            Bucket scarce = limiter.bucket("scarce", Limit.parse("1000000/1y"));
            address.sendNewConnectionsTo(fresh.port());
            redis.sentinel().kill();

            Duration took = Eventually.holds("the other master is charged", () -> {
                assertThat(scarce.tryConsume().source()).isEqualTo(Source.REDIS);
                return another.commands().exists("ratelimit:scarce") == 1;
            });
            assertThat(took).isLessThan(Duration.ofSeconds(3));
            assertLimitsAgainSoon("fresh sentinels", limiter.bucket("one", ONE));
        }
    }

    @Test
    void aPlannedFailoverUnderLoadFailsNoRequest() {
        try (RateLimiter limiter = RedisRateLimiter.create(redis.url())) {
            Bucket counter = limiter.bucket("counter", Limit.parse("1000000000/1y"));
            RedisProcess old = redis.master();
            CompletableFuture<Void> failover = CompletableFuture.runAsync(() -> {
                redis.failOver();
                // Sooner than the sentinel would, so that calls meet READONLY before the limiter has heard.
                old.commands().replicaof("127.0.0.1", redis.master().port());
                Eventually.holds(
                        "the new master is in use",
                        () -> redis.master().commands().clientList().contains("cmd=evalsha"));
            });

            int undecided = Parallel.count(8, 1, thread -> {
                boolean allDecided = true;
                while (!failover.isDone()) {
                    allDecided &= counter.tryConsume().source() == Source.REDIS;
                    LockSupport.parkNanos(200_000);
                }
                return !allDecided;
            });

            failover.join();
            assertThat(undecided).isZero();
            assertLimitsAgainSoon("planned failover", limiter.bucket("scarce", ONE));
        }
    }

    @Test
    void aPlannedFailoverLosesNoChargeAndBringsNoPermitBack() {
        try (RateLimiter limiter = RedisRateLimiter.create(redis.url())) {
            Eventually.holds(
                    "the limiter listens",
                    () -> redis.sentinel().commands().clientList().contains(" sub=2 "));
            Bucket quota = limiter.bucket("quota", Limit.quota("1000000000/month"));

            long admitted = plansDuringAFailover(limiter, quota);

            assertThat(quota.limit().capacity() - quota.state().tokens()).isEqualTo(admitted);
            assertLimitsAgainSoon("planned failover", limiter.bucket("scarce", ONE));
        }
    }

    @Test
    void aSentinelThatMayNotBeListenedToIsLoggedAndStillBringsNoPermitBack() {
        redis.sentinel().run("ACL", "SETUSER", "default", "-subscribe");
        try (CapturedLog log = new CapturedLog();
                RateLimiter limiter = RedisRateLimiter.create(redis.url())) {
            Bucket quota = limiter.bucket("quota", Limit.quota("1000000000/month"));

            long admitted = plansDuringAFailover(limiter, quota);

            assertThat(quota.limit().capacity() - quota.state().tokens()).isBetween(1L, admitted);

            assertThat(log.lines)
                    .filteredOn(line -> line.contains("+subscribe"))
                    .hasSize(1);
        }
    }

    /** As many clients as there are permits, so each must be admitted every time. Returns how many requests were. */
    private long plansDuringAFailover(RateLimiter limiter, Bucket quota) {
        Bucket cap = limiter.bucket("cap", Limit.concurrency(8));
        CompletableFuture<Void> failover = CompletableFuture.runAsync(() -> {
            redis.failOver();
            Eventually.holds(
                    "the new master is in use",
                    () -> redis.master().commands().clientList().contains("cmd=evalsha"));
            LockSupport.parkNanos(Duration.ofMillis(700).toNanos());
        });
        AtomicLong admitted = new AtomicLong();
        Parallel.count(8, 1, thread -> {
            while (!failover.isDone()) {
                Decision decision = limiter.tryConsumeAll(List.of(quota.charge(1), cap.charge(1)));
                assertThat(decision.source()).isEqualTo(Source.REDIS);
                assertThat(decision.reason()).isEqualTo(Decision.Reason.ALLOWED);
                admitted.incrementAndGet();
                LockSupport.parkNanos(5_000_000);
                decision.release();
            }
            return true;
        });
        failover.join();
        assertThat(redis.master().commands().exists("ratelimit:cap")).isZero();
        return admitted.get();
    }

    @Test
    void anUnknownMasterIsNamed() {
        try (RateLimiter limiter = RedisRateLimiter.create(redis.url() + "-typo")) {
            assertThat(limiter.health().error().orElseThrow()).contains("knows no master", "main-typo");
        }
    }
}
