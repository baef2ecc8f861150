package dev.ratelimit.internal.redis.topology;

import static dev.ratelimit.testing.BackgroundLoad.assertLimitsAgainSoon;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.Bucket;
import dev.ratelimit.Decision;
import dev.ratelimit.Limit;
import dev.ratelimit.RateLimiter;
import dev.ratelimit.Source;
import dev.ratelimit.internal.limiter.Limiter;
import dev.ratelimit.redis.RedisRateLimiter;
import dev.ratelimit.testing.BackgroundLoad;
import dev.ratelimit.testing.Eventually;
import dev.ratelimit.testing.RedisProcess;
import dev.ratelimit.testing.TcpProxy;
import io.lettuce.core.KillArgs;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

/** One server fails under load, with the default settings. */
class OutageTest {

    private final RedisProcess redis = RedisProcess.start();
    private final TcpProxy proxy = new TcpProxy(redis.port());
    private final RateLimiter limiter = RedisRateLimiter.create(proxy.url());
    private final Bucket counter = limiter.bucket("counter", BackgroundLoad.COUNTER);
    private final Bucket scarce = limiter.bucket("scarce", Limit.parse("1/1h"));

    @AfterEach
    void close() {
        limiter.close();
        proxy.close();
        redis.close();
    }

    @Test
    void killedAndRestarted() {
        BackgroundLoad traffic = new BackgroundLoad(counter);
        long grantedByTheFirst;
        try (traffic) {
            redis.kill();
            traffic.awaitFailures();
            assertThat(limiter.health().reachable()).isFalse();
            grantedByTheFirst = traffic.granted.get();
            redis.launch();
            assertLimitsAgainSoon("killed", scarce);
            traffic.awaitGrants();
        }
        assertNothingChargedBut(traffic.granted.get() - grantedByTheFirst, 0);
    }

    @Test
    void frozen() {
        BackgroundLoad traffic = new BackgroundLoad(counter);
        try (traffic) {
            redis.freeze();
            // Without a breaker this would take 5 seconds.
            assertThat(time(traffic::awaitFailures)).isLessThan(Duration.ofSeconds(3));
            redis.thaw();
            assertLimitsAgainSoon("frozen", scarce);
            traffic.awaitGrants();
        }
        // Only a call that had run, with its reply still unsent when Redis froze.
        assertNothingChargedBut(traffic.granted.get(), BackgroundLoad.THREADS);
    }

    @Test
    void whatReachedAFrozenServerIsNotChargedWhenItThaws() {
        try (RateLimiter direct = RedisRateLimiter.create(redis.url())) {
            redis.freeze();
            assertThat(direct.bucket("counter", BackgroundLoad.COUNTER)
                            .tryConsume()
                            .source())
                    .isEqualTo(Source.FAIL_OPEN);
            redis.thaw();
            assertLimitsAgainSoon("frozen, one request", direct.bucket("scarce", scarce.limit()));
            assertThat(BackgroundLoad.charged(direct.bucket("counter", BackgroundLoad.COUNTER)))
                    .isZero();
        }
    }

    @Test
    void aConnectionGoesSilent() {
        BackgroundLoad traffic = new BackgroundLoad(counter);
        try (traffic) {
            proxy.goSilent();
            traffic.awaitFailures();
            proxy.resume();
            assertLimitsAgainSoon("silent", scarce);
        }
        assertNothingChargedBut(traffic.granted.get(), BackgroundLoad.THREADS);
    }

    @Test
    void anIdleConnectionThatGoesSilentIsReplacedBeforeARequestNeedsIt() {
        long connections = redis.connectionsReceived();
        proxy.goSilent();
        proxy.resume();

        Eventually.holds("the limiter has reconnected", () -> redis.connectionsReceived() > connections);
        assertLimitsAgainSoon("silent while idle", scarce);
    }

    @Test
    void aConnectionThatTheServerClosesWhileIdleFailsNoRequest() {
        long connections = redis.connectionsReceived();
        redis.commands().clientKill(KillArgs.Builder.typeNormal());
        Eventually.holds("the limiter is connecting", () -> redis.connectionsReceived() > connections);

        assertThat(Limiter.of(limiter).storeUp()).isTrue();
        assertThat(scarce.tryConsume().source()).isEqualTo(Source.REDIS);
        assertThat(scarce.tryConsume().allowed()).isFalse();
    }

    @Test
    void aRequestWhoseReplyIsDroppedIsChargedOnce() {
        proxy.dropNextReply();
        assertThat(counter.tryConsume().source()).isEqualTo(Source.FAIL_OPEN);

        assertLimitsAgainSoon("reply dropped", scarce);
        assertThat(BackgroundLoad.charged(counter)).isEqualTo(1);
    }

    @Test
    void repliesAreLostUnderLoad() {
        BackgroundLoad traffic = new BackgroundLoad(counter);
        try (traffic) {
            for (Runnable loss :
                    List.<Runnable>of(proxy::dropNextReply, proxy::swallowNextReply, proxy::dropNextReply)) {
                long failed = traffic.failedOpen.get();
                loss.run();
                Eventually.holds("a reply is lost", () -> traffic.failedOpen.get() > failed);
                assertLimitsAgainSoon("reply lost", scarce);
                traffic.awaitGrants();
            }
        }
        assertNothingChargedBut(traffic.granted.get(), Math.min(traffic.failedOpen.get(), 3 * BackgroundLoad.THREADS));
    }

    @Test
    void aReplyIsNeverGivenToAnotherRequest() {
        try (RateLimiter patient = RedisRateLimiter.builder(proxy.url())
                .timeout(Duration.ofSeconds(30))
                .build()) {
            Bucket exhausted = patient.bucket("scarce", scarce.limit());
            exhausted.tryConsume();
            proxy.swallowNextReply();
            CompletableFuture<Decision> first = exhausted.tryConsumeAsync(1);
            Eventually.holds("the first request is answered", () -> {
                return patient.bucket("other", BackgroundLoad.COUNTER)
                                .tryConsumeAsync(1)
                                .isDone()
                        || first.isDone();
            });
            assertThat(first.join().source()).isEqualTo(Source.FAIL_OPEN);
        }
    }

    @Test
    void scriptsAreFlushed() {
        try (RateLimiter patient = RedisRateLimiter.builder(redis.url())
                .timeout(Duration.ofSeconds(30))
                .denialCache(Duration.ZERO)
                .build()) {
            Bucket exhausted = patient.bucket("scarce", scarce.limit());
            exhausted.tryConsume();
            BackgroundLoad traffic = new BackgroundLoad(patient.bucket("counter", BackgroundLoad.COUNTER));
            try (traffic) {
                for (int i = 0; i < 5; i++) {
                    redis.commands().scriptFlush();
                    assertThat(exhausted.tryConsume().reason()).isEqualTo(Decision.Reason.EXHAUSTED);
                    assertThat(exhausted.state().tokens()).isZero();
                    traffic.awaitGrants();
                }
            }
            assertThat(traffic.failedOpen).hasValue(0);
            assertThat(BackgroundLoad.charged(patient.bucket("counter", BackgroundLoad.COUNTER)))
                    .isEqualTo(traffic.granted.get());
        }
    }

    @Test
    void outOfMemory() {
        try (BackgroundLoad traffic = new BackgroundLoad(counter)) {
            redis.commands().configSet("maxmemory", "1");
            traffic.awaitFailures();
            assertThat(limiter.health().error().orElseThrow()).contains("OOM");
            redis.commands().configSet("maxmemory", "0");
            assertLimitsAgainSoon("out of memory", scarce);
        }
    }

    @Test
    void demotedWhileSocketsStayOpen() {
        try (RedisProcess promoted = RedisProcess.start();
                BackgroundLoad traffic = new BackgroundLoad(counter)) {
            redis.commands().replicaof("127.0.0.1", promoted.port());
            traffic.awaitFailures();
            Eventually.holds(
                    "the cause is named",
                    () -> limiter.health().error().orElse("").contains("READONLY"));
            // As a managed service does: the name now leads to the new master, and old connections do not.
            proxy.sendNewConnectionsTo(promoted.port());
            assertLimitsAgainSoon("demoted", scarce);
            assertThat(promoted.commands().exists("ratelimit:scarce")).isEqualTo(1);
        }
    }

    @Test
    void startedWhileRedisIsDown() {
        redis.kill();
        try (RateLimiter early = RedisRateLimiter.create(redis.url())) {
            Bucket bucket = early.bucket("scarce", scarce.limit());
            assertThat(bucket.tryConsume().source()).isEqualTo(Source.FAIL_OPEN);
            assertThat(early.health().error().orElseThrow()).contains("127.0.0.1:" + redis.port(), "refused");
            redis.launch();
            assertLimitsAgainSoon("down at start-up", bucket);
        }
    }

    @Test
    void theQueueIsBoundedAndWhatItTurnsAwayIsNeverSent() {
        try (RateLimiter patient = RedisRateLimiter.builder(redis.url())
                .timeout(Duration.ofSeconds(60))
                .build()) {
            Bucket bucket = patient.bucket("counter", BackgroundLoad.COUNTER);
            redis.freeze();
            List<CompletableFuture<Decision>> answers = IntStream.range(0, 70_000)
                    .mapToObj(i -> bucket.tryConsumeAsync(1))
                    .toList();
            assertThat(answers.get(answers.size() - 1).join().source()).isEqualTo(Source.FAIL_OPEN);
            redis.thaw();

            long granted = answers.stream()
                    .filter(answer -> answer.join().source() == Source.REDIS)
                    .count();
            assertThat(granted).isBetween(65_536L, 65_536L + 8 * 256).isEqualTo(BackgroundLoad.charged(bucket));
        }
    }

    @Test
    void closingLeavesNoThreadAndNoConnection() {
        scarce.tryConsume();
        limiter.close();

        Eventually.holds(
                "only the test is connected",
                () -> redis.commands().clientList().lines().count() == 1);
        Eventually.holds(
                "its thread has ended",
                () -> Thread.getAllStackTraces().keySet().stream()
                        .noneMatch(thread -> thread.getName().endsWith(":" + proxy.port())));
        assertThat(counter.tryConsume().source()).isEqualTo(Source.FAIL_OPEN);
    }

    private void assertNothingChargedBut(long granted, long inDoubt) {
        Eventually.holds("Redis answers", () -> limiter.health().reachable());
        assertThat(BackgroundLoad.charged(counter)).isBetween(granted, granted + inDoubt);
    }

    private static Duration time(Runnable work) {
        long start = System.nanoTime();
        work.run();
        return Duration.ofNanos(System.nanoTime() - start);
    }
}
