package dev.ratelimit.internal.redis.connection;

import static dev.ratelimit.testing.BackgroundLoad.assertLimitsAgainSoon;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.ratelimit.Bucket;
import dev.ratelimit.Decision;
import dev.ratelimit.Limit;
import dev.ratelimit.RateLimitEvent.Kind;
import dev.ratelimit.RateLimiter;
import dev.ratelimit.Source;
import dev.ratelimit.internal.limiter.Limiter;
import dev.ratelimit.redis.RedisRateLimiter;
import dev.ratelimit.testing.BackgroundLoad;
import dev.ratelimit.testing.CapturedLog;
import dev.ratelimit.testing.Eventually;
import dev.ratelimit.testing.RedisProcess;
import dev.ratelimit.testing.RewritingRelay;
import io.lettuce.core.RedisClient;
import io.lettuce.core.RedisCredentials;
import io.lettuce.core.RedisCredentialsProvider;
import io.lettuce.core.RedisURI;
import io.lettuce.core.resource.ClientResources;
import io.lettuce.core.resource.NettyCustomizer;
import io.netty.channel.Channel;
import java.io.IOException;
import java.time.Clock;
import java.time.Duration;
import java.time.Instant;
import java.time.InstantSource;
import java.time.ZoneOffset;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.Executor;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Mono;

/** Redis is healthy, and the fault is in this JVM. The timeout is the default. */
class OwnFaultsTest {

    private static final Limit ONE = Limit.parse("1/1h");

    private final RedisProcess redis = RedisProcess.start();
    private final ClientResources resources = ClientResources.builder()
            .nettyCustomizer(new NettyCustomizer() {
                @Override
                public void afterChannelInitialized(Channel channel) {
                    eventLoop = channel.eventLoop();
                    if (holdNextConnect.getAndSet(false)) {
                        holdFor(Duration.ofSeconds(2));
                    }
                }
            })
            .build();
    private final AtomicBoolean holdNextConnect = new AtomicBoolean();
    private final RedisRateLimiter.Builder builder =
            RedisRateLimiter.builder(redis.url()).clientResources(resources).denialCache(Duration.ZERO);
    private volatile Executor eventLoop;

    @AfterEach
    void close() {
        resources.shutdown(0, 1, TimeUnit.SECONDS).syncUninterruptibly();
        redis.close();
    }

    @Test
    void aLateEventLoopGivesEveryKindOfCallItsRealAnswer() {
        try (RateLimiter limiter = builder.build()) {
            List<Kind> events = eventsOf(limiter);
            Bucket exhausted = limiter.bucket("exhausted", ONE);
            exhausted.tryConsume();
            Decision refundable = limiter.bucket("refunded", ONE).tryConsume();
            long connections = redis.connectionsReceived();

            // Longer than the heartbeat's patience too.
            eventLoop.execute(() -> holdFor(Duration.ofMillis(2500)));
            CompletableFuture<Decision> async = exhausted.tryConsumeAsync(1);
            CompletableFuture<Boolean> settled = CompletableFuture.supplyAsync(() -> refundable.settle(0));
            CompletableFuture<Boolean> healthy =
                    CompletableFuture.supplyAsync(() -> limiter.health().reachable());

            assertThat(exhausted.tryConsume().reason()).isEqualTo(Decision.Reason.EXHAUSTED);
            assertThat(async.join().reason()).isEqualTo(Decision.Reason.EXHAUSTED);
            assertThat(settled.join()).isTrue();
            assertThat(healthy.join()).isTrue();
            assertThat(redis.connectionsReceived()).isEqualTo(connections);
            assertThat(events).doesNotContain(Kind.STORE_DOWN, Kind.STORE_ERROR);
        }
    }

    @Test
    void aLateEventLoopDoesNotFailAReconnect() {
        try (RateLimiter limiter = builder.build()) {
            List<Kind> events = eventsOf(limiter);
            Bucket exhausted = limiter.bucket("exhausted", ONE);
            exhausted.tryConsume();

            holdNextConnect.set(true);
            redis.run("CLIENT", "KILL", "TYPE", "normal");
            Eventually.holds("it is reconnecting", () -> !holdNextConnect.get());

            assertThat(exhausted.tryConsume().reason()).isEqualTo(Decision.Reason.EXHAUSTED);
            assertThat(events).doesNotContain(Kind.STORE_DOWN, Kind.STORE_ERROR);
        }
    }

    @Test
    void aStuckEventLoopMeetsTheFailurePolicyAndIsNotBlamedOnRedis() {
        CompletableFuture<Void> freed = new CompletableFuture<Void>().completeOnTimeout(null, 60, TimeUnit.SECONDS);
        try (CapturedLog log = new CapturedLog();
                RateLimiter limiter = builder.build()) {
            Bucket counter = limiter.bucket("counter", BackgroundLoad.COUNTER);
            eventLoop.execute(freed::join);
            long start = System.nanoTime();

            assertThat(counter.tryConsume().source()).isEqualTo(Source.FAIL_OPEN);
            assertThat(Duration.ofNanos(System.nanoTime() - start))
                    .isBetween(Duration.ofSeconds(9), Duration.ofSeconds(30));
            Eventually.holds("it is logged", () -> log.lines.toString().contains("Redis was not the cause"));

            freed.complete(null);
            assertLimitsAgainSoon("stuck", limiter.bucket("scarce", ONE));
            assertThat(BackgroundLoad.charged(counter)).isZero();
        }
    }

    @Test
    void aClockThatThrowsOnceFailsOneCall() {
        AtomicBoolean broken = new AtomicBoolean();
        InstantSource source = () -> {
            if (Thread.currentThread().getName().startsWith("lettuce") && broken.getAndSet(false)) {
                throw new IllegalStateException("no time");
            }
            return Instant.now();
        };
        Clock clock = source.withZone(ZoneOffset.UTC);
        try (RateLimiter limiter = builder.clock(clock).build()) {
            Bucket scarce = limiter.bucket("scarce", ONE);
            broken.set(true);

            assertThat(scarce.tryConsume().source()).isEqualTo(Source.FAIL_OPEN);
            assertThat(scarce.tryConsume().source()).isEqualTo(Source.REDIS);
            assertThat(scarce.tryConsume().reason()).isEqualTo(Decision.Reason.EXHAUSTED);
            assertThat(Limiter.of(limiter).storeUp()).isTrue();
        }
    }

    @Test
    void theApplicationsEventLoopCanAskTheLimiter() {
        RedisClient client = RedisClient.create(resources, redis.url());
        try (RateLimiter limiter = builder.build()) {
            // Lettuce hands its loops out in turn, so each of them gets one of these connections.
            for (int i = 0; i < resources.ioThreadPoolSize(); i++) {
                Bucket scarce = limiter.bucket("scarce" + i, ONE);
                List<Decision.Reason> reasons = client.connect()
                        .async()
                        .blpop(0.05, "nothing")
                        .thenApply(none -> List.of(
                                scarce.tryConsume().reason(),
                                scarce.tryConsume().reason()))
                        .toCompletableFuture()
                        .join();
                assertThat(reasons).containsExactly(Decision.Reason.ALLOWED, Decision.Reason.EXHAUSTED);
            }
        } finally {
            client.shutdown();
        }
    }

    @Test
    void aLinkageErrorWhileConnectingIsNotBlamedOnRedis() {
        RedisURI uri = RedisURI.create(redis.url());
        uri.setCredentialsProvider(new RedisCredentialsProvider() {
            @Override
            public Mono<RedisCredentials> resolveCredentials() {
                return Mono.empty();
            }

            @Override
            public boolean supportsStreaming() {
                throw new NoSuchMethodError("supportsStreaming()");
            }
        });
        try (CapturedLog log = new CapturedLog();
                RateLimiter limiter = RedisRateLimiter.builder(uri).build()) {
            assertThat(((Limiter.Health) limiter.health()).ownFault()).isTrue();
            assertThat(limiter.health().error().orElseThrow())
                    .startsWith("The limiter itself failed, and Redis was not the cause")
                    .contains("NoSuchMethodError: supportsStreaming()", "a version that the limiter cannot use");
            Eventually.holds(
                    "its stack trace is logged", () -> log.lines.toString().contains("followRotation"));
        }
    }

    @Test
    void anErrorWhileSendingIsAnsweredAtOnceAndNotTakenForSilence() {
        AtomicBoolean broken = new AtomicBoolean();
        InstantSource source = () -> {
            if (Thread.currentThread().getName().startsWith("lettuce") && broken.getAndSet(false)) {
                throw new NoClassDefFoundError("missing/Type");
            }
            return Instant.now();
        };
        try (RateLimiter limiter =
                builder.clock(source.withZone(ZoneOffset.UTC)).build()) {
            Bucket scarce = limiter.bucket("scarce", ONE);
            broken.set(true);

            assertThatThrownBy(scarce::state).hasMessageContainingAll("Redis was not the cause", "missing/Type");
            assertLimitsAgainSoon("an error", scarce);
        }
    }

    @Test
    void aBugInAScriptIsTheLimitersOwn() throws IOException {
        try (RewritingRelay buggy = new RewritingRelay(
                        redis, word -> word.replace("local key = KEYS[1]", "local key = KEYS[9].name"));
                RateLimiter limiter = RedisRateLimiter.builder(buggy.url())
                        .timeout(Duration.ofSeconds(30))
                        .build()) {
            assertThatThrownBy(limiter.bucket("k", ONE)::state)
                    .hasMessageContainingAll("Redis was not the cause", "its script broke", "attempt to index");
        }
    }

    private static List<Kind> eventsOf(RateLimiter limiter) {
        List<Kind> events = new CopyOnWriteArrayList<>();
        limiter.addListener(event -> events.add(event.kind()));
        return events;
    }

    private static void holdFor(Duration time) {
        new CompletableFuture<Void>()
                .completeOnTimeout(null, time.toMillis(), TimeUnit.MILLISECONDS)
                .join();
    }
}
