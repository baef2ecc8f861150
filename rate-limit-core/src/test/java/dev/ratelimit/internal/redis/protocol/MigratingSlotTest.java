package dev.ratelimit.internal.redis.protocol;

import static java.time.Duration.ofHours;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.Bucket;
import dev.ratelimit.Decision;
import dev.ratelimit.Limit;
import dev.ratelimit.ManualClock;
import dev.ratelimit.RateLimiter;
import dev.ratelimit.Source;
import dev.ratelimit.redis.RedisRateLimiter;
import dev.ratelimit.testing.RedisCluster;
import dev.ratelimit.testing.RedisProcess;
import io.lettuce.core.cluster.SlotHash;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Consumer;
import org.junit.jupiter.api.Test;

/** A slot that is migrating away refuses a key from the moment it is deleted, even to the script that deleted it. */
class MigratingSlotTest {

    private static final Limit WINDOW = Limit.slidingWindow(5, ofSeconds(10));

    @Test
    void keysCanBeEmptiedAndReplaced() {
        ManualClock clock = new ManualClock();
        try (RedisCluster cluster = RedisCluster.start();
                RateLimiter limiter = RedisRateLimiter.builder(cluster.url())
                        .cluster()
                        .clock(clock)
                        .ttl(ofHours(1))
                        .timeout(ofSeconds(30))
                        .build()) {
            Bucket expired = limiter.bucket("{a}expired", WINDOW);
            expired.tryConsume(5).orThrow();
            clock.advance(ofSeconds(11));
            List<Runnable> checks = new ArrayList<>();
            checks.add(() -> assertGrants(expired, 5));

            for (Limit limit : List.of(WINDOW, Limit.parse("5/1h"))) {
                List<Consumer<Bucket>> ways = List.of(Bucket::reset, Bucket::delete, bucket -> bucket.reward(2));
                for (Consumer<Bucket> empty : ways) {
                    Bucket bucket = limiter.bucket("{a}" + checks.size(), limit);
                    bucket.tryConsume(2).orThrow();
                    checks.add(() -> {
                        empty.accept(bucket);
                        assertGrants(bucket, 5);
                    });
                }
                Bucket refunded = limiter.bucket("{a}" + checks.size(), limit);
                Decision charge = refunded.tryConsume(2);
                checks.add(() -> {
                    assertThat(charge.settle(0)).isTrue();
                    assertGrants(refunded, 5);
                });
            }

            Bucket restored = limiter.bucket("{a}restored", WINDOW);
            restored.tryConsume(1).orThrow();
            String snapshot = restored.snapshot();
            restored.tryConsume(3).orThrow();
            checks.add(() -> {
                restored.restore(snapshot);
                assertGrants(restored, 4);
            });
            migrate(cluster, "ratelimit:{a}", checks);

            for (String key : List.of("{b}string", "string")) {
                Bucket bucket = limiter.bucket(key, WINDOW);
                bucket.override(Limit.slidingWindow(3, ofSeconds(10)));
                migrate(cluster, "ratelimit:" + key, List.of(() -> {
                    assertThat(bucket.tryConsume(2).settle(1)).isTrue();
                    assertGrants(bucket, 2);
                }));
                assertThat(bucket.tryConsume().allowed()).isFalse();
                clock.advance(ofSeconds(10));
                assertGrants(bucket, 3);
                assertThat(cluster.ownerOf("ratelimit:" + key).commands().type("ratelimit:" + key))
                        .isEqualTo("zset");
            }
        }
    }

    /** Runs the checks once the slot is marked as migrating, while its keys are still with the old owner. */
    private static void migrate(RedisCluster cluster, String key, List<Runnable> checks) {
        RedisProcess owner = cluster.ownerOf(key);
        RedisProcess next = cluster.masters().get(owner.equals(cluster.masters().get(0)) ? 1 : 0);
        AtomicBoolean done = new AtomicBoolean();
        cluster.moveSlot(SlotHash.getSlot(key), next, () -> {
            if (!done.getAndSet(true)) {
                checks.forEach(Runnable::run);
            }
        });
    }

    private static void assertGrants(Bucket bucket, long tokens) {
        Decision granted = bucket.tryConsume(tokens);
        assertThat(granted.source()).as(bucket.key()).isEqualTo(Source.REDIS);
        assertThat(granted.allowed()).as(bucket.key()).isTrue();
        assertThat(bucket.tryConsume().reason()).as(bucket.key()).isEqualTo(Decision.Reason.EXHAUSTED);
    }
}
