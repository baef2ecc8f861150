package dev.ratelimit.methods;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.spring.RateLimited;
import dev.ratelimit.spring.autoconfigure.RateLimitAutoConfiguration;
import dev.ratelimit.spring.autoconfigure.RateLimitRedisAutoConfiguration;
import dev.ratelimit.testing.RedisProcess;
import dev.ratelimit.testing.TcpProxy;
import java.io.IOException;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.springframework.boot.autoconfigure.AutoConfigurations;
import org.springframework.boot.autoconfigure.aop.AopAutoConfiguration;
import org.springframework.boot.test.context.runner.ApplicationContextRunner;
import reactor.blockhound.BlockHound;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.scheduler.Schedulers;

/** BlockHound watches an event loop that calls limited methods, under the limiter's default timeout. */
class EventLoopTest {

    /** Recorded and not thrown, since the limiter might take a failure for the store's. */
    private static final List<Throwable> BLOCKED = new CopyOnWriteArrayList<>();

    static class Quotes {

        @RateLimited(value = "20/1h", quota = "500/month", concurrency = 5, key = "all", count = "failures")
        public Mono<String> plan(Mono<String> work) {
            return work;
        }

        @RateLimited(value = "50/1s", key = "all", maxWait = "300ms")
        public Flux<String> paced(Mono<String> work) {
            return work.flux();
        }

        @RateLimited(concurrency = 3, key = "all", maxWait = "300ms")
        public Mono<String> capped(Mono<String> work) {
            return work;
        }

        @RateLimited(value = "1/50ms", key = "all", maxWait = "1m")
        public void blocking() {}
    }

    @BeforeAll
    static void watch() {
        // BlockHound would report the threads that earlier tests have left idle, since it did not see them begin to
        // wait.
        Schedulers.shutdownNow();
        BlockHound.install(hound -> hound.blockingMethodCallback(method -> BLOCKED.add(new Error(method.toString()))));
    }

    @BeforeEach
    void forget() {
        BLOCKED.clear();
    }

    private static ApplicationContextRunner application() {
        return new ApplicationContextRunner()
                .withConfiguration(AutoConfigurations.of(
                        AopAutoConfiguration.class,
                        RateLimitRedisAutoConfiguration.class,
                        RateLimitAutoConfiguration.class))
                .withUserConfiguration(Quotes.class);
    }

    /** Makes calls that succeed, fail, are cancelled and are rejected, and returns how many ran their work. */
    private static int callFromALoop(Quotes quotes) {
        AtomicInteger ran = new AtomicInteger();
        Flux.range(0, 180)
                .subscribeOn(Schedulers.single())
                .flatMap(i -> {
                    Mono<String> work = Mono.defer(() -> {
                        if (!Schedulers.isInNonBlockingThread()) {
                            BLOCKED.add(new Error("The work has left the event loops, for " + Thread.currentThread()));
                        }
                        ran.incrementAndGet();
                        return i % 5 == 0
                                ? Mono.error(new IOException())
                                : Mono.delay(Duration.ofMillis(5)).thenReturn("done");
                    });
                    Flux<String> call = i % 3 == 0
                            ? quotes.paced(work)
                            : (i % 3 == 1 ? quotes.plan(work) : quotes.capped(work)).flux();
                    return (i % 7 == 0 ? call.take(Duration.ofMillis(2)) : call).onErrorComplete();
                })
                .blockLast(Duration.ofMinutes(1));
        return ran.get();
    }

    private static void assertNothingBlocked() {
        assertThat(BLOCKED.stream()
                        .map(call -> call + Arrays.toString(call.getStackTrace()))
                        .distinct())
                .isEmpty();
    }

    @Test
    void inMemory() {
        application()
                .run(context ->
                        assertThat(callFromALoop(context.getBean(Quotes.class))).isBetween(10, 179));
        assertNothingBlocked();
    }

    @ParameterizedTest
    @ValueSource(strings = {"open", "local", "closed"})
    void withRedisHealthySlowAndDown(String onFailure) {
        try (RedisProcess redis = RedisProcess.start();
                TcpProxy link = new TcpProxy(redis.port())) {
            application()
                    .withPropertyValues("rate-limit.redis.url=" + link.url(), "rate-limit.on-failure=" + onFailure)
                    .run(context -> {
                        Quotes quotes = context.getBean(Quotes.class);
                        callFromALoop(quotes);
                        assertThat(callFromALoop(quotes)).isPositive();
                        link.delayRequests(Duration.ofMillis(30));
                        callFromALoop(quotes);
                        link.goSilent();
                        callFromALoop(quotes);
                        redis.kill();
                        link.resume();
                        assertThat(callFromALoop(quotes) > 0).isEqualTo(!onFailure.equals("closed"));
                    });
        }
        assertNothingBlocked();
    }

    @Test
    void aPlainMethodThatWaitsOnALoopIsCaughtAndWarnedOf() {
        application().run(context -> {
            Mono.fromRunnable(context.getBean(Quotes.class)::blocking)
                    .repeat(5)
                    .subscribeOn(Schedulers.single())
                    .blockLast();

            assertThat(BLOCKED).isNotEmpty();
            assertThat(Applications.warnings(context))
                    .filteredOn(warning -> warning.contains("event loop"))
                    .singleElement()
                    .asString()
                    .contains("Quotes.blocking");
        });
    }
}
