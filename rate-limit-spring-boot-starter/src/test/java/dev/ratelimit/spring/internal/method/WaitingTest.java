package dev.ratelimit.spring.internal.method;

import static dev.ratelimit.spring.internal.method.Services.assertRejected;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;

import dev.ratelimit.Bucket;
import dev.ratelimit.Limit;
import dev.ratelimit.RateLimitExceededException;
import dev.ratelimit.spring.RateLimited;
import dev.ratelimit.testing.Eventually;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Consumer;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Threads that wait for a turn. They need the real clock, since on a manual one to wait is to advance it. */
class WaitingTest {

    static class Partner {

        @RateLimited(name = "paced", burst = 1, refill = "5", key = "all", maxWait = "30s")
        public long paced() {
            return System.nanoTime();
        }

        @RateLimited(value = "5/1s", concurrency = 2, key = "all", maxWait = "30s")
        public void together(Runnable work) {
            work.run();
        }

        @RateLimited(value = "5/1s", key = "all", maxWait = "30s")
        @RateLimited(concurrency = 2, key = "all")
        public void apart(Runnable work) {
            work.run();
        }

        @RateLimited(
                name = "plan",
                value = "100/1s",
                quota = "9/month",
                concurrency = 1,
                key = "all",
                maxWait = "200ms")
        public void plan(Runnable work) {
            work.run();
        }

        @RateLimited(name = "slow", value = "1/1h", quota = "9/month", key = "all", maxWait = "2h")
        public void slow() throws InterruptedException {}

        @RateLimited(value = "2/300ms", algorithm = Limit.Algorithm.SLIDING_WINDOW, key = "all", maxWait = "30s")
        public long window() {
            return System.nanoTime();
        }
    }

    private static <T> List<CompletableFuture<T>> start(int callers, Supplier<T> call) {
        return Stream.generate(() -> CompletableFuture.supplyAsync(call, task -> new Thread(task).start()))
                .limit(callers)
                .toList();
    }

    private static long millis(long nanos) {
        return TimeUnit.NANOSECONDS.toMillis(nanos);
    }

    @ParameterizedTest
    @ValueSource(strings = {"memory", "redis"})
    void aBlockHoldsBackThoseWhoAreAlreadyWaiting(String store) {
        Services.on(store, Partner.class).run(context -> {
            Partner partner = context.getBean(Partner.class);
            Bucket bucket = Services.bucket(context, "paced", Limit.Kind.RATE);
            bucket.tryConsume().settle(11);
            List<CompletableFuture<Long>> callers = start(6, partner::paced);
            Eventually.holds("turns have been reserved", () -> bucket.state().tokens() < -10);

            long blocked = System.nanoTime();
            bucket.block(Duration.ofMillis(3500));

            List<Long> times = callers.stream()
                    .map(one -> millis(one.join() - blocked))
                    .sorted()
                    .toList();
            for (int i = 0; i < times.size(); i++) {
                assertThat(times.get(i)).as("caller %d of %s", i, times).isGreaterThanOrEqualTo(3499 + 200L * i);
            }
        });
    }

    @ParameterizedTest
    @ValueSource(strings = {"memory", "redis"})
    void aBlockThatOutlastsTheWaitRejects(String store) {
        Services.on(store, Partner.class).run(context -> {
            Bucket bucket = Services.bucket(context, "paced", Limit.Kind.RATE);
            bucket.tryConsume().settle(11);
            List<CompletableFuture<Long>> callers = start(6, context.getBean(Partner.class)::paced);
            Eventually.holds("turns have been reserved", () -> bucket.state().tokens() < -10);

            bucket.block(Duration.ofHours(1));

            assertThat(callers)
                    .allSatisfy(caller -> assertThatThrownBy(() -> caller.get(20, TimeUnit.SECONDS))
                            .hasCauseInstanceOf(RateLimitExceededException.class));
        });
    }

    @ParameterizedTest
    @ValueSource(strings = {"memory", "redis"})
    void callersWaitForAPermitInOneAnnotationOrTwo(String store) {
        Services.on(store, Partner.class).run(context -> {
            Partner partner = context.getBean(Partner.class);
            for (Consumer<Runnable> method : List.<Consumer<Runnable>>of(partner::together, partner::apart)) {
                AtomicInteger running = new AtomicInteger();
                List<CompletableFuture<Integer>> callers = start(8, () -> {
                    AtomicInteger seen = new AtomicInteger();
                    method.accept(() -> {
                        seen.set(running.incrementAndGet());
                        LockSupport.parkNanos(20_000_000);
                        running.decrementAndGet();
                    });
                    return seen.get();
                });

                assertThat(callers.stream().map(CompletableFuture::join))
                        .hasSize(8)
                        .isSubsetOf(1, 2);
            }
        });
    }

    @ParameterizedTest
    @ValueSource(strings = {"memory", "redis"})
    void aWaiterThatGivesUpHasSpentNoQuota(String store) {
        Services.on(store, Partner.class).run(context -> {
            Partner partner = context.getBean(Partner.class);
            partner.plan(() -> assertRejected(() -> partner.plan(() -> {})));
            assertThat(Services.left(context, "plan", Limit.Kind.QUOTA)).isEqualTo(8);
            assertThat(Services.left(context, "plan", Limit.Kind.CONCURRENCY)).isEqualTo(1);

            partner.slow();
            CompletableFuture<Throwable> thrown = new CompletableFuture<>();
            Thread waiter = new Thread(() -> thrown.complete(catchThrowable(partner::slow)));
            waiter.start();
            Eventually.holds("it has its turn", () -> Services.left(context, "slow", Limit.Kind.RATE) < 0);
            waiter.interrupt();

            assertThat(thrown.join()).isInstanceOf(InterruptedException.class);
            Eventually.holds("the quota is back", () -> Services.left(context, "slow", Limit.Kind.QUOTA) == 8);
        });
    }

    @ParameterizedTest
    @ValueSource(strings = {"memory", "redis"})
    void shuttingDownRejectsThoseWhoWaitForAPermit(String store) {
        Services.on(store, Partner.class).run(context -> {
            Partner partner = context.getBean(Partner.class);
            partner.together(() -> partner.together(() -> {
                List<Throwable> thrown = new CopyOnWriteArrayList<>();
                List<Thread> waiters = Stream.generate(
                                () -> new Thread(() -> thrown.add(catchThrowable(() -> partner.together(() -> {})))))
                        .limit(3)
                        .toList();
                waiters.forEach(Thread::start);
                Eventually.holds(
                        "all wait", () -> waiters.stream().allMatch(one -> one.getState() == Thread.State.WAITING));
                // Redis answers in order, so by now it has refused the first in line.
                assertThat(Services.left(context, "Partner.together", Limit.Kind.CONCURRENCY))
                        .isZero();

                context.close();

                Eventually.holds("all have gone", () -> thrown.size() == 3);
                assertThat(thrown)
                        .hasOnlyElementsOfType(RateLimitExceededException.class)
                        .doesNotContainNull();
            }));
        });
    }

    @ParameterizedTest
    @ValueSource(strings = {"memory", "redis"})
    void aSlidingWindowIsWaitedForToo(String store) {
        Services.on(store, Partner.class).run(context -> {
            long began = System.nanoTime();
            assertThat(start(5, context.getBean(Partner.class)::window).stream()
                            .map(one -> millis(one.join() - began))
                            .max(Long::compare)
                            .orElseThrow())
                    .isGreaterThanOrEqualTo(599);
        });
    }
}
