package dev.ratelimit.internal.lease;

import static java.time.Duration.ofHours;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.Bucket;
import dev.ratelimit.Charge;
import dev.ratelimit.Decision;
import dev.ratelimit.FailurePolicy;
import dev.ratelimit.Limit;
import dev.ratelimit.ManualClock;
import dev.ratelimit.RateLimiter;
import dev.ratelimit.Source;
import dev.ratelimit.internal.algorithm.Micros;
import dev.ratelimit.internal.memory.MemoryStore;
import dev.ratelimit.internal.store.Claim;
import dev.ratelimit.internal.store.Operation;
import dev.ratelimit.internal.store.OperationResult;
import dev.ratelimit.internal.store.Reading;
import dev.ratelimit.internal.store.Store;
import dev.ratelimit.internal.store.StoreWrapper;
import dev.ratelimit.redis.RedisRateLimiter;
import dev.ratelimit.testing.Eventually;
import dev.ratelimit.testing.Limiters;
import dev.ratelimit.testing.Parallel;
import dev.ratelimit.testing.RedisProcess;
import dev.ratelimit.testing.TcpProxy;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.LongSupplier;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

class LeasesTest {

    private static final Duration LEASE = ofMillis(100);
    private static final int CAPACITY = 4000;
    private static final Limit LARGE = Limit.tokenBucket(CAPACITY, 1, ofHours(1));

    private final ManualClock clock = new ManualClock();
    private final LongSupplier micros = Micros.clock(clock);
    private final String prefix = UUID.randomUUID() + ":";
    private final List<RateLimiter> limiters = new ArrayList<>();

    @AfterEach
    void close() {
        limiters.forEach(RateLimiter::close);
    }

    @Test
    void racingInstancesPassExactlyTheCapacity() {
        List<Bucket> buckets = List.of(bucket(LEASE), bucket(LEASE), bucket(LEASE));
        int passed = Parallel.count(6, 600, i -> {
            Bucket bucket = buckets.get(i % 3);
            return (i % 2 == 0 ? bucket.tryConsume() : bucket.tryConsumeAsync(1).join()).allowed();
        });
        passed += Parallel.count(6, 100, i -> buckets.get(i % 2).tryConsume().allowed());
        clock.advance(LEASE);

        Bucket plain = bucket(Duration.ZERO);
        int unspent = CAPACITY - passed;
        assertThat(unspent).isNotNegative();
        Eventually.holds("the rest is back", () -> plain.state().tokens() == unspent);
        assertThat(spend(buckets.get(0), unspent + 10)).isEqualTo(unspent);
    }

    @Test
    void anInstanceThatGoesQuietOrShutsDownGivesItsTokensBack() {
        Bucket plain = bucket(Duration.ZERO);
        spend(bucket(LEASE), 100);
        assertThat(plain.state().tokens()).isLessThan(CAPACITY - 100);
        clock.advance(LEASE);
        Eventually.holds("the rest is back", () -> plain.state().tokens() == CAPACITY - 100);

        RateLimiter closing = limiter(LEASE);
        spend(closing.bucket("k", LARGE), 100);
        assertThat(plain.state().tokens()).isLessThan(CAPACITY - 200);
        limiters.remove(closing);
        closing.close();
        assertThat(plain.state().tokens()).isEqualTo(CAPACITY - 200);
    }

    @Test
    void anInstanceThatIsCutOffHoldsOneBatchAndSpendsNoMore() throws Exception {
        Bucket cutOff;
        try (TcpProxy proxy = new TcpProxy(RedisProcess.shared().port())) {
            cutOff = started(RedisRateLimiter.builder(proxy.url())
                            .clock(clock)
                            .timeout(ofSeconds(2))
                            .onFailure(FailurePolicy.CLOSED)
                            .lease(LEASE))
                    .bucket("k", LARGE);
            assertThat(spend(cutOff, 500)).isEqualTo(500);
        }
        long held = CAPACITY - 500 - bucket(Duration.ZERO).state().tokens();

        assertThat(held).isBetween(1L, CAPACITY / 20L);
        assertThat(spend(cutOff, 500)).isEqualTo(held);
        assertThat(cutOff.tryConsume().source()).isEqualTo(Source.FAIL_CLOSED);
    }

    @Test
    void smallLimitsAndWindowsAreNeverLeased() {
        RateLimiter limiter = limiter(LEASE);
        for (Limit limit : List.of(Limit.parse("99/1h"), Limit.slidingWindow(CAPACITY, ofHours(1)))) {
            Bucket bucket = limiter.bucket(limit.toString(), limit);
            for (int used = 1; used <= 10; used++) {
                bucket.tryConsume();
                assertThat(bucket.state().tokens()).isEqualTo(limit.capacity() - used);
            }
        }
    }

    @Test
    void localWritesShowAtOnceAndOthersWithinALease() {
        Bucket bucket = bucket(LEASE);
        spend(bucket, 50);
        Decision leased = bucket.tryConsume(5);
        assertThat(leased.source()).isEqualTo(Source.REDIS);
        assertThat(leased.remaining()).isEqualTo(CAPACITY - 55);
        assertThat(leased.settle(2)).isTrue();
        assertThat(bucket.state().tokens()).isEqualTo(CAPACITY - 52);

        spend(bucket, 50);
        bucket.block(ofHours(1));
        assertThat(bucket.tryConsume().allowed()).isFalse();
        bucket.unblock();
        spend(bucket, 50);
        bucket.reset();
        assertThat(bucket.tryConsume().remaining()).isEqualTo(CAPACITY - 1);

        spend(bucket, 50);
        bucket(Duration.ZERO).block(ofHours(1));
        assertThat(bucket.tryConsume().allowed()).isTrue();
        clock.advance(LEASE);
        assertThat(bucket.tryConsume().allowed()).isFalse();
    }

    @Test
    void aBatchThatNoLongerFitsCostsNoRequest() {
        Bucket bucket = bucket(LEASE);
        bucket.tryConsume();
        bucket(Duration.ZERO).tryConsume(CAPACITY - 4);

        assertThat(spend(bucket, 10)).isEqualTo(3);
    }

    @Test
    void severalClaimsAreAllOrNothing() {
        RateLimiter limiter = limiter(LEASE);
        Bucket large = limiter.bucket("k", LARGE);
        List<Charge> both = List.of(
                large.charge(1), limiter.bucket("small", Limit.parse("20/1h")).charge(1));

        assertThat(Parallel.count(4, 25, i -> limiter.tryConsumeAll(both).allowed()))
                .isEqualTo(20);
        clock.advance(LEASE);
        Eventually.holds("only what passed is charged", () -> large.state().tokens() == CAPACITY - 20);
    }

    @Test
    void memoryIsBoundedAndIdleKeysAreDropped() {
        Store store = new MemoryStore(Source.MEMORY, 1000, micros);
        LeaseTable table = new LeaseTable(store, Micros.of(LEASE), 10, micros);
        try (Store leasing = new LeasingStore(store, table, micros)) {
            for (int i = 0; i < 500; i++) {
                assertThat(leasing.charge(Claim.of("k" + i % 100, LARGE, 1)).status())
                        .isEqualTo(Reading.Status.CHARGED);
            }
            assertThat(table.size()).isEqualTo(10);
            clock.advance(LEASE.multipliedBy(2));
            Eventually.holds("idle keys are dropped", () -> table.size() == 0);
        }
    }

    @Test
    void keysWithTwoRequestsASecondAreSoonServedMostlyFromLeases() {
        CountingStore store = new CountingStore(new MemoryStore(Source.MEMORY, 10_000, micros));
        Random random = new Random(1);
        try (Store leasing = new LeasingStore(store, 5_000_000, micros)) {
            for (int i = 0; i < 30_000; i++) {
                if (i == 10_000) {
                    store.charges.set(0);
                    store.refunds.set(0);
                }
                leasing.charge(Claim.of("k" + random.nextInt(1000), LARGE, 1));
                clock.advance(Duration.ofNanos(500_000));
            }
            assertThat(store.charges.get()).as("of 20,000 requests").isLessThan(3500);
            assertThat(store.refunds.get()).isLessThan(1000);
        }
    }

    private static long spend(Bucket bucket, int requests) {
        return Parallel.count(1, requests, i -> bucket.tryConsume().allowed());
    }

    private Bucket bucket(Duration lease) {
        return limiter(lease).bucket("k", LARGE);
    }

    private RateLimiter limiter(Duration lease) {
        return started(Limiters.onRedis(clock).denialCache(ofMillis(50)).lease(lease));
    }

    private RateLimiter started(RedisRateLimiter.Builder builder) {
        RateLimiter limiter = builder.keyPrefix(prefix).build();
        limiters.add(limiter);
        return limiter;
    }

    private static final class CountingStore extends StoreWrapper {
        final AtomicInteger charges = new AtomicInteger();
        final AtomicInteger refunds = new AtomicInteger();

        CountingStore(Store store) {
            super(store);
        }

        @Override
        public List<Reading> charge(List<Claim> claims) {
            charges.incrementAndGet();
            return store.charge(claims);
        }

        @Override
        public CompletableFuture<List<Reading>> chargeAsync(List<Claim> claims) {
            return CompletableFuture.completedFuture(charge(claims));
        }

        @Override
        public OperationResult apply(Claim claim, Operation operation) {
            refunds.incrementAndGet();
            return store.apply(claim, operation);
        }

        @Override
        public CompletableFuture<OperationResult> applyAsync(Claim claim, Operation operation) {
            return CompletableFuture.completedFuture(apply(claim, operation));
        }
    }
}
