package dev.ratelimit.spring.internal.method;

import static dev.ratelimit.spring.internal.method.Services.assertRejected;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.Bucket;
import dev.ratelimit.Limit;
import dev.ratelimit.spring.RateLimited;
import dev.ratelimit.testing.Eventually;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Queue;
import java.util.Set;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.CyclicBarrier;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.IntFunction;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import reactor.core.Disposable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.scheduler.Schedulers;

/** Methods that return a Mono or a Flux. */
class ReactiveMethodsTest {

    static class Quotes {

        private final List<Thread> bodies = new CopyOnWriteArrayList<>();

        public List<Thread> bodies() {
            return bodies;
        }

        @RateLimited(value = "3/1h", key = "all")
        public Mono<String> rated(Mono<String> work) {
            bodies.add(Thread.currentThread());
            return work;
        }

        @RateLimited(name = "guesses", value = "2/1h", key = "all", count = "failures")
        public Mono<String> guess(Mono<String> work) {
            return work;
        }

        @RateLimited(name = "streams", quota = "100/month", concurrency = 1, key = "all")
        public Flux<String> stream(Flux<String> work) {
            return work;
        }

        @RateLimited(name = "line", quota = "20000/month", concurrency = 1, key = "all", maxWait = "5m")
        public Mono<String> inLine(Mono<String> work) {
            return work;
        }

        @RateLimited(name = "paced", burst = 1, refill = "5000", key = "all", maxWait = "5m")
        public Mono<String> paced(Mono<String> work) {
            return work;
        }

        @RateLimited(concurrency = 2, key = "all", maxWait = "1m")
        public Mono<String> pair(Mono<String> work) {
            return work;
        }
    }

    private static <T> T onLoop(Supplier<T> task) {
        return Mono.fromSupplier(task).subscribeOn(Schedulers.single()).block();
    }

    @ParameterizedTest
    @ValueSource(strings = {"memory", "redis"})
    void eachSubscriptionPaysAndARejectionIsASignal(String store) {
        Services.on(store, Quotes.class).run(context -> {
            Quotes quotes = context.getBean(Quotes.class);
            AtomicInteger runs = new AtomicInteger();
            Mono<String> failing =
                    quotes.rated(Mono.error(() -> new IllegalStateException("" + runs.incrementAndGet())));
            assertThat(quotes.bodies()).containsExactly(Thread.currentThread());

            assertRejected(failing.retry(9)::block);
            assertThat(runs).hasValue(3);
            assertThat(quotes.rated(Mono.just("ran")).onErrorReturn("fallback").block())
                    .isEqualTo("fallback");
            assertThat(quotes.bodies()).hasSize(1);
        });
    }

    @ParameterizedTest
    @ValueSource(strings = {"memory", "redis"})
    void onAnEventLoopTheChargeAndTheBodyWaitForTheSubscription(String store) {
        Services.on(store, Quotes.class).run(context -> {
            Quotes quotes = context.getBean(Quotes.class);
            List<Mono<String>> calls = onLoop(() -> Stream.generate(() -> quotes.rated(Mono.just("ran")))
                    .limit(9)
                    .toList());
            assertThat(quotes.bodies()).isEmpty();

            assertThat(Flux.fromIterable(calls)
                            .concatMap(call ->
                                    call.subscribeOn(Schedulers.single()).onErrorReturn("no"))
                            .take(4)
                            .toIterable())
                    .containsExactly("ran", "ran", "ran", "no");
            assertThat(quotes.bodies()).hasSize(3).allMatch(Schedulers::isNonBlockingThread);
        });
    }

    @ParameterizedTest
    @ValueSource(strings = {"memory", "redis"})
    void countJudgesTheTerminalSignalAndACancellationStaysCharged(String store) {
        Services.on(store, Quotes.class).run(context -> {
            Quotes quotes = context.getBean(Quotes.class);
            IntStream.range(0, 5).forEach(i -> quotes.guess(Mono.just("right")).block());
            quotes.guess(Mono.error(new IOException("wrong"))).onErrorComplete().block();
            assertThat(Services.left(context, "guesses", Limit.Kind.RATE)).isEqualTo(1);

            quotes.guess(Mono.never()).subscribe().dispose();
            assertRejected(quotes.guess(Mono.just("right"))::block);
        });
    }

    @ParameterizedTest
    @ValueSource(strings = {"memory", "redis"})
    void thePermitIsHeldFromTheSubscriptionToTheEnd(String store) {
        Services.on(store, Quotes.class).run(context -> {
            Quotes quotes = context.getBean(Quotes.class);
            Flux<String> early = quotes.stream(Flux.just("early"));
            Disposable running = quotes.stream(Flux.never()).subscribe();

            assertRejected(quotes.stream(Flux.just("late"))::blockLast);
            assertRejected(early::blockLast);
            assertThat(Services.left(context, "streams", Limit.Kind.QUOTA)).isEqualTo(99);

            running.dispose();
            Eventually.holds(
                    "the permit is back", () -> Services.left(context, "streams", Limit.Kind.CONCURRENCY) == 1);
            assertThat(early.subscribeOn(Schedulers.single()).repeat(49).count().block())
                    .isEqualTo(50);
        });
    }

    @ParameterizedTest
    @ValueSource(strings = {"memory", "redis"})
    void tenThousandWaitersHoldNoThreadAndGoOnInOrder(String store) {
        Services.on(store, Quotes.class).run(context -> {
            Quotes quotes = context.getBean(Quotes.class);
            Bucket bucket = Services.bucket(context, "paced", Limit.Kind.RATE);
            bucket.block(Duration.ofMinutes(1));
            Queue<Integer> order = new ConcurrentLinkedQueue<>();
            Set<Thread> before = Thread.getAllStackTraces().keySet();

            subscribeAll(i -> quotes.paced(Mono.fromRunnable(() -> order.add(i))));
            assertThat(Thread.getAllStackTraces().keySet())
                    .filteredOn(thread -> !before.contains(thread))
                    .hasSizeLessThan(20);
            assertThat(order).isEmpty();

            bucket.unblock();
            Eventually.holds("all have gone on", () -> order.size() == 10_000);
            assertThat(List.copyOf(order)).isSorted();
        });
    }

    @ParameterizedTest
    @ValueSource(strings = {"memory", "redis"})
    void cancelledWaitersLeaveNoPermitAndSpendNoQuota(String store) {
        Services.on(store, Quotes.class).run(context -> {
            Quotes quotes = context.getBean(Quotes.class);
            Queue<Integer> order = new ConcurrentLinkedQueue<>();
            List<Disposable> waiters =
                    subscribeAll(i -> quotes.inLine(Mono.<String>never().doOnSubscribe(started -> order.add(i))));
            Eventually.holds("the first has begun", () -> !order.isEmpty());

            // From the front, so that cancellations race with the admissions that they make room for.
            waiters.subList(0, 9_990).forEach(Disposable::dispose);
            Eventually.holds("the first that is left has begun", () -> order.contains(9_990));
            waiters.forEach(Disposable::dispose);

            Eventually.holds(
                    "only those that began have paid",
                    () -> Services.left(context, "line", Limit.Kind.CONCURRENCY) == 1
                            && Services.left(context, "line", Limit.Kind.QUOTA) == 20_000 - order.size());
            assertThat(List.copyOf(order)).isSorted().hasSizeLessThan(5_000);
        });
    }

    private static List<Disposable> subscribeAll(IntFunction<Mono<String>> call) {
        return onLoop(() -> IntStream.range(0, 10_000)
                .mapToObj(i -> call.apply(i).subscribe())
                .toList());
    }

    @Test
    void workThatBlocksDoesNotHoldUpTheLine() {
        Services.on("memory", Quotes.class).run(context -> {
            Quotes quotes = context.getBean(Quotes.class);
            CyclicBarrier both = new CyclicBarrier(2);
            Mono<String> meeting = quotes.pair(Mono.fromCallable(() -> "" + both.await(30, TimeUnit.SECONDS)));

            assertThat(Flux.range(0, 8)
                            .flatMap(i -> meeting.subscribeOn(Schedulers.boundedElastic()))
                            .count()
                            .block())
                    .isEqualTo(8);
        });
    }
}
