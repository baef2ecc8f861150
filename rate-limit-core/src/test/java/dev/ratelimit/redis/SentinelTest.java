package dev.ratelimit.redis;

import static dev.ratelimit.redis.Traffic.assertLimitsAgainSoon;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.Bucket;
import dev.ratelimit.Limit;
import dev.ratelimit.RateLimiter;
import dev.ratelimit.testing.Eventually;
import dev.ratelimit.testing.RedisProcess;
import dev.ratelimit.testing.RedisSentinels;
import java.time.Duration;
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
                Traffic traffic = new Traffic(limiter.bucket("counter", Traffic.COUNTER))) {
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
                Traffic traffic = new Traffic(limiter.bucket("counter", Traffic.COUNTER))) {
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
    void anUnknownMasterIsNamed() {
        try (RateLimiter limiter = RedisRateLimiter.create(redis.url() + "-typo")) {
            assertThat(limiter.health().error().orElseThrow()).contains("knows no master", "main-typo");
        }
    }
}
