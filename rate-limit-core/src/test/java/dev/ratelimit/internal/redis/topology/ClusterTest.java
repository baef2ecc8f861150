package dev.ratelimit.internal.redis.topology;

import static dev.ratelimit.testing.BackgroundLoad.assertLimitsAgainSoon;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.Ban;
import dev.ratelimit.Bucket;
import dev.ratelimit.Charge;
import dev.ratelimit.Decision;
import dev.ratelimit.Limit;
import dev.ratelimit.RateLimiter;
import dev.ratelimit.Source;
import dev.ratelimit.internal.limiter.BucketHandle;
import dev.ratelimit.internal.limiter.Limiter;
import dev.ratelimit.redis.RedisRateLimiter;
import dev.ratelimit.testing.BackgroundLoad;
import dev.ratelimit.testing.Eventually;
import dev.ratelimit.testing.Parallel;
import dev.ratelimit.testing.RedisCluster;
import dev.ratelimit.testing.RedisProcess;
import io.lettuce.core.cluster.SlotHash;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

class ClusterTest {

    private static final String PREFIX = "ratelimit:";
    private static final Limit ONE = Limit.parse("1/1h");

    private static RedisCluster cluster;
    private static RateLimiter limiter;

    @BeforeAll
    static void start() {
        cluster = RedisCluster.start();
        limiter = RedisRateLimiter.builder(cluster.url())
                .cluster()
                .timeout(Duration.ofSeconds(30))
                .build();
    }

    @AfterAll
    static void stop() {
        limiter.close();
        cluster.close();
    }

    @Test
    void keysSpreadOverEveryMasterWhateverBracesTheyHold() {
        List<String> shapes = List.of("spread%d", "{%d}", "a}%d{", "{}%d", "{{%d}}");
        int granted = Parallel.count(16, 50, i -> {
            Decision decision =
                    limiter.bucket(shapes.get(i % 5).formatted(i % 100), ONE).tryConsume();
            assertThat(decision.source()).isEqualTo(Source.REDIS);
            return decision.allowed();
        });

        assertThat(granted).isEqualTo(100);
        assertThat(cluster.masters())
                .allMatch(master -> !master.commands().keys(PREFIX + "spread*").isEmpty());
        assertThat(limiter.health().error()).isEmpty();
    }

    @ParameterizedTest
    @EnumSource
    void whatOneSlotRejectsTheOthersGiveBack(Limit.Algorithm algorithm) {
        Bucket minute = limiter.bucket(cluster.keyOn(0, "minute" + algorithm), Limit.parse("2/1h", algorithm));
        Bucket hour = limiter.bucket(cluster.keyOn(1, "hour" + algorithm), Limit.parse("100/1d", algorithm));
        Bucket shadow = limiter.bucket(cluster.keyOn(2, "shadow" + algorithm), Limit.parse("100/1d", algorithm));
        List<Charge> charges = List.of(hour.charge(1), ((BucketHandle) shadow).chargeInShadow(1, 1), minute.charge(1));

        assertThat(Parallel.count(4, 5, i -> limiter.tryConsumeAll(charges).allowed()))
                .isEqualTo(2);
        assertThat(limiter.tryConsumeAllAsync(charges).join().key()).isEqualTo(minute.key());
        assertThat(hour.state().tokens()).isEqualTo(98);
        assertThat(shadow.state().tokens()).isEqualTo(98);
    }

    @ParameterizedTest
    @EnumSource
    void aSlotMovesWithNoChargeLostOrRepeated(Limit.Algorithm algorithm) {
        String tag = "{" + cluster.keyOn(0, "moving" + algorithm) + "}";
        Limit limit = Limit.parse("10000/10y", algorithm);
        List<Bucket> buckets = IntStream.range(0, 4)
                .mapToObj(i -> limiter.bucket(tag + i, limit))
                .toList();
        AtomicInteger rounds = new AtomicInteger();
        Runnable load = () -> {
            rounds.incrementAndGet();
            assertThat(Parallel.count(
                            8, 20, i -> buckets.get(i % 4).tryConsume().source() == Source.REDIS))
                    .isEqualTo(160);
            assertThat(limiter.tryConsumeAll(buckets.stream()
                                    .map(bucket -> bucket.charge(1))
                                    .toList())
                            .parts())
                    .allMatch(part -> part.source() == Source.REDIS);
            assertThat(limiter.bucket(tag + "new", limit).peek().source()).isEqualTo(Source.REDIS);
        };
        load.run();
        RedisProcess next = cluster.masters().get((cluster.masters().indexOf(cluster.ownerOf(tag)) + 1) % 3);
        cluster.moveSlot(SlotHash.getSlot(tag), next, load);
        load.run();

        assertThat(buckets).allMatch(bucket -> bucket.state().tokens() == 10_000 - 41L * rounds.get());
        assertThat(next.commands().exists(PREFIX + tag + 0)).isEqualTo(1);
    }

    @ParameterizedTest
    @EnumSource
    void tokensThatAreOnlyHeldAcrossSlotsBanNobodyAndSpentOnesStillDo(Limit.Algorithm algorithm) {
        for (int customer = 0; customer < 10; customer++) {
            Bucket rate = limiter.bucket(
                            cluster.keyOn(0, algorithm + "rate" + customer + ":"), Limit.parse("20/1d", algorithm))
                    .withBan(Ban.of(Duration.ofMinutes(15)));
            Bucket cap = limiter.bucket(cluster.keyOn(1, algorithm + "cap" + customer + ":"), Limit.concurrency(2));
            List<Charge> plan = List.of(rate.charge(1), cap.charge(1));

            List<Decision> burst = Stream.generate(() -> limiter.tryConsumeAllAsync(plan)).limit(100).toList().stream()
                    .map(CompletableFuture::join)
                    .toList();
            assertThat(burst).filteredOn(Decision::allowed).hasSize(2);
            assertThat(burst).noneMatch(decision -> decision.reason() == Decision.Reason.BLOCKED);
            burst.forEach(Decision::release);

            for (int left = 18; left > 0; left--) {
                limiter.tryConsumeAll(plan).orThrow().release();
            }
            assertThat(limiter.tryConsumeAll(plan).reason()).isEqualTo(Decision.Reason.BLOCKED);
        }
    }

    @Test
    void aClusterNodeTakenForAStandaloneServerNamesTheSetting() {
        try (RateLimiter mistaken = RedisRateLimiter.create(
                cluster.ownerOf(PREFIX + "k") == cluster.masters().get(0)
                        ? cluster.masters().get(1).url()
                        : cluster.url())) {
            assertThat(mistaken.bucket("k", ONE).tryConsume().source()).isEqualTo(Source.FAIL_OPEN);
            assertThat(mistaken.health().error().orElseThrow()).contains("cluster setting");
        }
    }

    @Test
    void aLostMasterAffectsOnlyItsOwnKeysUntilItsReplicaTakesOver() {
        try (RedisCluster own = RedisCluster.start()) {
            // The lost master is also the only seed.
            RedisProcess lost = own.masters().get(0);
            RedisProcess replica = own.addReplicaOf(lost);
            try (RateLimiter quick =
                            RedisRateLimiter.builder(lost.url()).cluster().build();
                    BackgroundLoad affected =
                            new BackgroundLoad(quick.bucket(own.keyOn(0, "counter"), BackgroundLoad.COUNTER));
                    BackgroundLoad unaffected =
                            new BackgroundLoad(quick.bucket(own.keyOn(1, "counter"), BackgroundLoad.COUNTER))) {
                Bucket onLost = quick.bucket(own.keyOn(0, "scarce"), ONE);
                Bucket elsewhere = quick.bucket(own.keyOn(2, "scarce"), ONE);
                lost.freeze();
                affected.awaitFailures();

                assertLimitsAgainSoon("another shard", elsewhere);
                assertThat(quick.tryConsumeAll(List.of(onLost.charge(1), elsewhere.charge(1)))
                                .reason())
                        .isEqualTo(Decision.Reason.EXHAUSTED);
                unaffected.awaitGrants();
                Eventually.holds(
                        "the replica is promoted",
                        () -> replica.commands().info("replication").contains("role:master"));
                assertLimitsAgainSoon("cluster failover", onLost);
                Eventually.holds(
                        "the outage is over",
                        () -> quick.health().reachable() && Limiter.of(quick).storeUp());
                assertThat(unaffected.failedOpen.get()).isLessThan(affected.failedOpen.get() / 4);
            }
        }
    }
}
