package dev.ratelimit.internal.redis;

import static java.time.Duration.ofHours;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatExceptionOfType;

import dev.ratelimit.Bucket;
import dev.ratelimit.Decision;
import dev.ratelimit.FailurePolicy;
import dev.ratelimit.Limit;
import dev.ratelimit.RateLimitEvent.Kind;
import dev.ratelimit.RateLimiter;
import dev.ratelimit.Source;
import dev.ratelimit.StoreException;
import dev.ratelimit.internal.limiter.BucketHandle;
import dev.ratelimit.internal.limiter.Limiter;
import dev.ratelimit.redis.RedisRateLimiter;
import dev.ratelimit.testing.CapturedLog;
import dev.ratelimit.testing.Eventually;
import dev.ratelimit.testing.Parallel;
import dev.ratelimit.testing.RedisProcess;
import io.lettuce.core.api.sync.RedisCommands;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.Semaphore;
import java.util.function.Consumer;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

class FailurePolicyTest {

    private static final Limit TEN = Limit.parse("10/1h");

    private final RedisProcess redis = RedisProcess.start();
    private final RateLimiter limiter = RedisRateLimiter.builder(redis.url())
            .timeout(ofSeconds(30))
            .insuranceShare(0.5)
            .build();
    private final Bucket open = limiter.bucket("open", TEN);
    private final Bucket closed = limiter.bucket("closed", TEN).onFailure(FailurePolicy.CLOSED);
    private final Bucket local = limiter.bucket("local", TEN).onFailure(FailurePolicy.LOCAL);

    @AfterEach
    void close() {
        limiter.close();
        redis.close();
    }

    @Test
    void eachPolicyAnswersAndSaysSo() {
        stopRedis();

        assertThat(open.tryConsume().source()).isEqualTo(Source.FAIL_OPEN);
        assertThat(open.peek().allowed()).isTrue();
        Decision refused = closed.tryConsumeAsync(1).join();
        assertThat(refused.reason()).isEqualTo(Decision.Reason.STORE_DOWN);
        assertThat(refused.retryAfter()).isEqualTo(ofSeconds(1));
        assertThat(Parallel.count(4, 5, i -> local.tryConsume().allowed())).isEqualTo(5);
        assertThat(local.tryConsume().source()).isEqualTo(Source.INSURANCE);
        assertThat(open.insuredBy(Limit.parse("2/1h")).tryConsume().remaining()).isEqualTo(1);
    }

    @Test
    void aCostThatOnlyTheInsuranceCannotHoldIsNotToldToWaitADay() {
        stopRedis();

        assertThat(local.tryConsume(8).reason()).isEqualTo(Decision.Reason.STORE_DOWN);
        assertThat(local.tryConsume(8).retryAfter()).isEqualTo(ofSeconds(1));
        assertThat(local.tryConsume(11).reason()).isEqualTo(Decision.Reason.NEVER_FITS);
    }

    @Test
    void mixedPoliciesAreStillAllOrNothing() {
        stopRedis();

        assertThat(limiter.tryConsumeAll(List.of(local.charge(1), closed.charge(1)))
                        .source())
                .isEqualTo(Source.FAIL_CLOSED);
        Decision passed = limiter.tryConsumeAll(
                List.of(open.charge(1), local.charge(1), ((BucketHandle) closed).chargeInShadow(1, 1)));
        assertThat(passed.source()).isEqualTo(Source.INSURANCE);
        assertThat(passed.remaining()).isEqualTo(4);
    }

    @Test
    void anOperationThatRedisDidNotTakeSaysSo() {
        Decision chargedInRedis = local.tryConsume();
        stopRedis();

        for (Consumer<Bucket> operation : List.<Consumer<Bucket>>of(
                bucket -> bucket.block(ofHours(1)), Bucket::reset, bucket -> bucket.override(TEN), Bucket::state)) {
            assertThatExceptionOfType(StoreException.class).isThrownBy(() -> operation.accept(open));
            assertThatExceptionOfType(StoreException.class).isThrownBy(() -> operation.accept(closed));
        }
        Decision chargedInInsurance = local.tryConsume();
        assertThat(chargedInRedis.settle(0)).isFalse();
        assertThat(local.block(ofHours(1)).source()).isEqualTo(Source.INSURANCE);
        assertThat(local.tryConsume().reason()).isEqualTo(Decision.Reason.BLOCKED);

        startRedis();
        assertThat(local.tryConsume().remaining()).isEqualTo(9);
        assertThat(chargedInInsurance.settle(0)).isTrue();
        assertThat(local.unblock().state().tokens()).isEqualTo(9);
        stopRedis();
        assertThat(local.tryConsume().remaining()).isEqualTo(4);
    }

    @Test
    void eachChangeOfStateIsOneEventAndOneLogLine() {
        List<Kind> kinds = new CopyOnWriteArrayList<>();
        limiter.addListener(event -> kinds.add(event.kind()));
        try (CapturedLog log = new CapturedLog()) {
            stopRedis();
            Parallel.count(4, 25, i -> local.tryConsume().allowed());
            startRedis();
            Eventually.holds("the outage is over", () -> kinds.contains(Kind.INSURANCE_OFF));

            assertThat(kinds).filteredOn(Kind.STORE_ERROR::equals).hasSize(100);
            kinds.removeAll(List.of(Kind.ALLOWED, Kind.REJECTED, Kind.STORE_ERROR));
            assertThat(kinds).containsExactly(Kind.STORE_DOWN, Kind.INSURANCE_ON, Kind.STORE_UP, Kind.INSURANCE_OFF);
            assertThat(log.lines.stream().filter(line -> !line.contains("Still down")))
                    .satisfiesExactly(
                            down -> assertThat(down).contains("The failure policy decides"),
                            up -> assertThat(up).contains("is back"));
        }
    }

    @ParameterizedTest
    @EnumSource
    void aForeignKeyFailsOnlyItsOwnRequestsAndIsLeftAlone(Limit.Algorithm algorithm) {
        RedisCommands<String, String> commands = redis.commands();
        commands.set("ratelimit:0", "someone else's");
        commands.set("ratelimit:1", "");
        commands.set("ratelimit:2", "\u0011" + "\0".repeat(27));
        commands.set("ratelimit:3", "!" + "\1".repeat(27));
        commands.set("ratelimit:4", "\u0012" + "\0".repeat(27) + "\1" + "\0".repeat(7) + "\u00ff".repeat(43));
        commands.hset("ratelimit:5", "field", "value");
        commands.zadd("ratelimit:6", 1, "member");
        commands.rpush("ratelimit:7", "item");
        Limit limit = Limit.parse("100/1d", algorithm);

        int granted = Parallel.count(16, 32, i -> {
            boolean foreign = i % 2 == 0;
            Decision decision = limiter.bucket(foreign ? String.valueOf(i / 2 % 8) : "good", limit)
                    .tryConsume();
            assertThat(decision.source()).as("key %d", i / 2 % 8).isEqualTo(foreign ? Source.FAIL_OPEN : Source.REDIS);
            return !foreign && decision.allowed();
        });

        assertThat(granted).isEqualTo(100);
        assertThat(limiter.tryConsumeAll(List.of(
                                limiter.bucket("5", limit).charge(1),
                                limiter.bucket("good", limit).charge(1)))
                        .reason())
                .isEqualTo(Decision.Reason.EXHAUSTED);
        assertThatExceptionOfType(StoreException.class)
                .isThrownBy(() -> limiter.bucket("0", limit).delete())
                .withMessageContaining("under the key prefix and '0'");
        assertThat(commands.get("ratelimit:0")).isEqualTo("someone else's");
        assertThat(limiter.health().reachable()).isTrue();
    }

    @Test
    void aListenerThatHangsHoldsNoDecisionUp() {
        CompletableFuture<Void> entered = new CompletableFuture<>();
        Semaphore release = new Semaphore(0);
        limiter.addListener(event -> {
            if (event.kind() == Kind.STORE_DOWN) {
                entered.complete(null);
                release.acquireUninterruptibly();
            }
        });
        stopRedis();
        entered.join();
        try {
            assertThat(open.tryConsumeAsync(1)).succeedsWithin(ofSeconds(20));
            startRedis();
        } finally {
            release.release();
        }
    }

    @Test
    void anInterruptIsNoFreePass() {
        Thread.currentThread().interrupt();
        Source source = open.tryConsume().source();

        assertThat(Thread.interrupted()).isTrue();
        assertThat(source).isEqualTo(Source.REDIS);
    }

    private void stopRedis() {
        redis.kill();
        Eventually.holds("the limiter notices", () -> !Limiter.of(limiter).storeUp());
    }

    private void startRedis() {
        redis.launch();
        Eventually.holds("the limiter notices", () -> Limiter.of(limiter).storeUp());
    }
}
