package dev.ratelimit;

import static java.time.Duration.ofDays;
import static java.time.Duration.ofHours;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.ratelimit.memory.MemoryRateLimiter;
import dev.ratelimit.redis.RedisRateLimiter;
import dev.ratelimit.testing.Eventually;
import dev.ratelimit.testing.Limiters;
import dev.ratelimit.testing.Parallel;
import dev.ratelimit.testing.RedisCluster;
import dev.ratelimit.testing.RedisProcess;
import dev.ratelimit.testing.Twemproxy;
import io.lettuce.core.cluster.SlotHash;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.UUID;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** What a plan and its bans cost each store, and that they work on every kind of Redis. */
class PlanStoresTest {

    private static final Limit DAILY = Limit.parse("1/1d");
    private static final Ban BAN = Ban.of(ofDays(2), ofDays(5));
    private static final String RELEASED_ACL =
            "SETUSER limiter on >secret ~ratelimit:* -@all +ping +select +script|load +eval +evalsha +time"
                    + " +mget +exists +set +setex +del +expire +persist +zadd +zcard +zrange +zrangebylex +zrem +zremrangebylex";

    private final ManualClock clock = new ManualClock();
    private final String prefix = UUID.randomUUID() + ":";

    @Test
    void parallelRejectionsOnSeveralLimitersAreOneBan() {
        try (RateLimiter first = Limiters.onRedis(clock).keyPrefix(prefix).build();
                RateLimiter second = Limiters.onRedis(clock)
                        .keyPrefix(prefix)
                        .denialCache(Duration.ZERO)
                        .build()) {
            AtomicInteger bans = new AtomicInteger();
            List<RateLimiter> both = List.of(first, second);
            both.forEach(limiter ->
                    limiter.addListener(event -> bans.addAndGet(event.kind() == RateLimitEvent.Kind.BLOCKED ? 1 : 0)));
            for (int days : new int[] {2, 5, 5}) {
                assertThat(Parallel.count(8, 20, i -> {
                            Decision decision = both.get(i % 2)
                                    .bucket("k", DAILY)
                                    .withBan(BAN)
                                    .tryConsume();
                            assertThat(decision.retryAfter()).isIn(Duration.ZERO, ofDays(days));
                            return decision.allowed();
                        }))
                        .isOne();
                assertThat(bans.getAndSet(0)).isOne();
                clock.advance(ofDays(days));
            }
        }
    }

    @Test
    void aPlanTakesOneCallToDecideAndOneToReleaseAndABannedFloodNone() {
        try (RateLimiter limiter = Limiters.onRedis(clock).permitTtl(ofHours(1)).build()) {
            limiter.tryConsumeAll(plan(limiter, "loads the script")).release();
            long before = scriptCalls();
            Decision decision = limiter.tryConsumeAll(plan(limiter, "k")).orThrow();
            assertThat(scriptCalls() - before).isOne();
            decision.release();
            decision.release();
            assertThat(scriptCalls() - before).isEqualTo(2);

            Bucket alone = limiter.bucket("alone", DAILY).withBan(BAN);
            alone.tryConsume();
            before = scriptCalls();
            for (int i = 0; i < 200; i++) {
                assertThat(limiter.tryConsumeAll(plan(limiter, "k")).retryAfter())
                        .isEqualTo(ofDays(2));
                assertThat(alone.tryConsume().retryAfter()).isEqualTo(ofDays(2));
                limiter.bucket("other" + i, Limit.concurrency(1))
                        .tryConsume()
                        .orThrow()
                        .release();
            }
            // Each of the two reaches Redis to be banned, and at most once more to be remembered.
            assertThat(scriptCalls() - before - 2 * 200).isBetween(2L, 4L);
        }
    }

    @Test
    void aPlanRunsUnderTheReleasedAclAndAllItsKeysExpire() {
        try (RedisProcess redis = RedisProcess.start()) {
            redis.run("ACL", RELEASED_ACL.split(" ", -1));
            try (RateLimiter limiter = at(redis.url().replace("//", "//limiter:secret@"))
                    .permitTtl(ofMillis(600))
                    .build()) {
                assertPlanWorks(limiter, "k");
                Bucket window = limiter.bucket("window", Limit.slidingWindow(1, ofDays(1)))
                        .withBan(BAN);
                assertBannedFor(window, 2);
                Bucket quota = limiter.bucket("quota", Limit.quota("1/day")).withBan(BAN);
                assertBannedFor(quota, 2);
                quota.copyTo(limiter.bucket("copy", quota.limit()));
                Decision held = limiter.bucket("held", Limit.concurrency(1)).tryConsume();
                String taken = redis.commands().get("ratelimit:held");
                Eventually.holds(
                        "it is renewed", () -> !taken.equals(redis.commands().get("ratelimit:held")));

                assertThat(redis.commands().keys("*"))
                        .hasSizeGreaterThanOrEqualTo(8)
                        .allSatisfy(key ->
                                assertThat(redis.commands().pttl(key)).as(key).isPositive());
                held.release();
            }
            assertThat(redis.run("ACL", "LOG").toString()).doesNotContain("lua");
        }
    }

    @Test
    void onAClusterAndInAMigratingSlot() {
        try (RedisCluster cluster = RedisCluster.start();
                RateLimiter limiter = at(cluster.url()).cluster().build()) {
            for (String key : List.of("a", "b", "{a}", "{", "}{", "{}", "é{")) {
                assertPlanWorks(limiter, key);
            }

            Bucket moving = limiter.bucket("moving", DAILY).withBan(BAN);
            assertBannedFor(moving, 2);
            Bucket first = limiter.bucket("{ratelimit:moving}first", DAILY).withBan(BAN);
            first.tryConsume().orThrow();
            Bucket permits = limiter.bucket("{ratelimit:moving}permits", Limit.concurrency(1));
            Decision held = permits.tryConsume();
            cluster.moveSlot(SlotHash.getSlot("ratelimit:moving"), otherThanOwner(cluster, "ratelimit:moving"), () -> {
                for (Bucket bucket : List.of(moving, first)) {
                    bucket.unblock();
                    Decision rejection = bucket.tryConsume();
                    assertThat(rejection.source()).isEqualTo(Source.REDIS);
                    assertThat(rejection.retryAfter()).isGreaterThan(ofHours(47));
                }
                assertThat(permits.tryConsume().reason()).isEqualTo(Decision.Reason.EXHAUSTED);
            });
            held.release();
            assertThat(permits.state().tokens()).isOne();
            moving.unblock();
            assertThat(moving.tryConsume().retryAfter()).isGreaterThan(ofDays(4));

            // This bucket has no counts yet, and a migrating slot can take no new key.
            Bucket uncounted = limiter.bucket("uncounted", DAILY).withBan(BAN);
            uncounted.tryConsume().orThrow();
            Bucket busy = limiter.bucket("{ratelimit:uncounted}permits", Limit.concurrency(1));
            Decision running = busy.tryConsume();
            AtomicInteger steps = new AtomicInteger();
            cluster.moveSlot(
                    SlotHash.getSlot("ratelimit:uncounted"), otherThanOwner(cluster, "ratelimit:uncounted"), () -> {
                        if (steps.getAndIncrement() > 0) {
                            return;
                        }
                        for (int i = 0; i < 2; i++) {
                            assertThat(uncounted.tryConsume().retryAfter()).isBetween(ofHours(47), ofDays(2));
                            uncounted.unblock();
                        }
                        uncounted.reset();
                        assertBannedFor(uncounted, 2);
                        running.release();
                        busy.tryConsume().orThrow().release();
                    });
            assertThat(uncounted.tryConsume().reason()).isEqualTo(Decision.Reason.BLOCKED);
        }
    }

    @Test
    void behindTwemproxy(@TempDir Path directory) throws IOException {
        try (RedisProcess one = RedisProcess.start();
                RedisProcess two = RedisProcess.start();
                Twemproxy proxy = new Twemproxy(directory, one, two);
                RateLimiter limiter = at(proxy.url()).build()) {
            for (int i = 0; i < 8; i++) {
                assertPlanWorks(limiter, "k" + i);
            }
            assertThat(List.of(one.commands().dbsize(), two.commands().dbsize()))
                    .doesNotContain(0L);
        }
    }

    @Test
    void inMemoryBansAreCappedAndLeaveTheOperatorsRoom() {
        try (RateLimiter limiter =
                MemoryRateLimiter.builder().clock(clock).maxKeys(200).build()) {
            assertPlanWorks(limiter, "k");
            limiter.bucket("blocked", DAILY).block(ofDays(1));
            for (int i = 0; i < 5000; i++) {
                assertBannedFor(limiter.bucket("stranger" + i, DAILY).withBan(BAN), 2);
            }
            assertThat(IntStream.range(0, 5000)
                            .filter(i -> !limiter.bucket("stranger" + i, DAILY)
                                    .peek()
                                    .allowed())
                            .count())
                    .isBetween(100L, 300L);

            assertThat(limiter.bucket("blocked", DAILY).tryConsume().reason()).isEqualTo(Decision.Reason.BLOCKED);
            for (int i = 1; i < 200; i++) {
                limiter.bucket("operator" + i, DAILY).block(ofDays(1));
            }
            assertThatThrownBy(() -> limiter.bucket("one too many", DAILY).block(ofDays(1)))
                    .isInstanceOf(StoreException.class);
            assertBannedFor(limiter.bucket("one more stranger", DAILY).withBan(BAN), 2);
        }
    }

    private static RedisProcess otherThanOwner(RedisCluster cluster, String key) {
        return cluster.masters()
                .get(cluster.ownerOf(key).equals(cluster.masters().get(0)) ? 1 : 0);
    }

    private static void assertPlanWorks(RateLimiter limiter, String key) {
        List<Charge> plan = plan(limiter, key);
        Bucket rate = limiter.bucket(key, DAILY).withBan(BAN);
        Bucket permits = limiter.bucket(key + "@permits", Limit.concurrency(1));
        Decision held = limiter.tryConsumeAll(plan).orThrow();
        assertThat(permits.state().tokens()).as(key).isZero();
        held.release();
        for (int days : new int[] {2, 5}) {
            assertThat(limiter.tryConsumeAll(plan).retryAfter())
                    .as(key)
                    .isBetween(ofDays(days).minusMinutes(1), ofDays(days));
            rate.unblock();
        }
        Eventually.holds(
                "the rejected requests hold nothing",
                () -> permits.state().tokens() == 1
                        && limiter.bucket(key + "@q-year", Limit.quota("9/year"))
                                        .state()
                                        .tokens()
                                == 8);
        rate.reset();
        assertBannedFor(rate, 2);
    }

    private static void assertBannedFor(Bucket bucket, int days) {
        bucket.tryConsume().orThrow();
        assertThat(bucket.tryConsume().retryAfter())
                .as(bucket.key())
                .isBetween(ofDays(days).minusMinutes(1), ofDays(days));
    }

    private static List<Charge> plan(RateLimiter limiter, String key) {
        return List.of(
                limiter.bucket(key, DAILY).withBan(BAN).charge(1),
                limiter.bucket(key + "@q-year", Limit.quota("9/year"))
                        .withBan(BAN)
                        .charge(1),
                limiter.bucket(key + "@permits", Limit.concurrency(1)).charge(1));
    }

    private static RedisRateLimiter.Builder at(String url) {
        return RedisRateLimiter.builder(url).timeout(ofSeconds(30));
    }

    private static long scriptCalls() {
        Matcher calls = Pattern.compile("cmdstat_evalsha:calls=(\\d+)")
                .matcher(RedisProcess.shared().commands().info("commandstats"));
        return calls.find() ? Long.parseLong(calls.group(1)) : 0;
    }
}
