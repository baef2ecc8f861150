package dev.ratelimit.spring.internal.method;

import dev.ratelimit.internal.call.CallRejection;
import dev.ratelimit.internal.call.LimitedCall;
import dev.ratelimit.internal.charge.Outcome;
import dev.ratelimit.internal.store.Background;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.reactivestreams.Publisher;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.scheduler.Schedulers;

/**
 * One subscription under its limits: admitted, run, and ended before its subscriber hears of the end, so that the
 * subscriber's next call finds the permit free.
 */
final class ReactiveRun {

    private enum State {
        WAITING,
        RUNNING,
        OVER
    }

    /** What was admitted when the method was called. */
    private final @Nullable LimitedCall paid;

    /** What has yet to be admitted. */
    private final @Nullable LimitedCall due;

    /** On this thread alone it waits for the store, so that the subscriber stays there as it would without a limit. */
    private final @Nullable Thread blockable;

    private final AtomicReference<State> state = new AtomicReference<>(State.WAITING);

    ReactiveRun(@Nullable LimitedCall paid, @Nullable LimitedCall due, @Nullable Thread blockable) {
        this.paid = paid;
        this.due = due;
        this.blockable = blockable;
    }

    static boolean mustNotBlock() {
        return Schedulers.isInNonBlockingThread() || EventLoops.includeThisThread();
    }

    Mono<Object> single(Supplier<Publisher<Object>> work) {
        return Mono.usingWhen(
                Mono.just(this),
                run -> admission().then(Mono.defer(() -> Mono.from(start(work)))),
                run -> end(Outcome.ofCall(false)),
                (run, failure) -> end(Outcome.ofCall(true)),
                run -> cancel());
    }

    Flux<Object> many(Supplier<Publisher<Object>> work) {
        return Flux.usingWhen(
                Mono.just(this),
                run -> admission().thenMany(Flux.defer(() -> start(work))),
                run -> end(Outcome.ofCall(false)),
                (run, failure) -> end(Outcome.ofCall(true)),
                run -> cancel());
    }

    private Mono<?> admission() {
        if (due == null) {
            return Mono.empty();
        }
        if (blocksHere() && !due.mayWait()) {
            return Mono.fromCallable(due::admit);
        }
        // The next in line goes on only when this one has, so work that may block must first leave the line's thread.
        return mustNotBlock()
                ? Mono.fromFuture(due.admitAsync(ReactiveRun::onParallel), true)
                : after(due.admitAsync(Runnable::run));
    }

    private Publisher<Object> start(Supplier<Publisher<Object>> work) {
        CallRejection rejection = due == null ? null : due.rejection();
        if (!state.compareAndSet(State.WAITING, rejection == null ? State.RUNNING : State.OVER)) {
            return Mono.empty();
        }
        if (rejection == null) {
            return work.get();
        }
        Mono<Object> error = Mono.error(rejection.toException());
        return paid == null ? error : after(paid.undoAsync()).then(error);
    }

    private Mono<?> end(Outcome outcome) {
        if (!state.compareAndSet(State.RUNNING, State.OVER)) {
            return Mono.empty();
        }
        return after(CompletableFuture.allOf(end(paid, outcome), end(due, outcome)));
    }

    private CompletableFuture<?> end(@Nullable LimitedCall call, Outcome outcome) {
        if (call != null && call.awaitsEnd()) {
            if (!blocksHere()) {
                return call.endAsync(outcome);
            }
            call.end(outcome);
        }
        return CompletableFuture.completedFuture(null);
    }

    private Mono<?> cancel() {
        if (state.compareAndSet(State.WAITING, State.OVER)) {
            Stream.of(paid, due).filter(Objects::nonNull).forEach(LimitedCall::giveUp);
        }
        return end(Outcome.UNKNOWN);
    }

    private boolean blocksHere() {
        return Thread.currentThread().equals(blockable);
    }

    /** Goes on after the store's answer, on the same kind of thread as this one, and never on one of the limiter's. */
    private static Mono<?> after(CompletableFuture<?> answer) {
        Mono<?> answered = Mono.fromFuture(answer, true);
        return answer.isDone()
                ? answered
                : answered.publishOn(mustNotBlock() ? Schedulers.parallel() : Schedulers.boundedElastic());
    }

    private static void onParallel(Runnable task) {
        try {
            Schedulers.parallel().schedule(task);
        } catch (RejectedExecutionException shutDown) {
            Background.TASKS.execute(task);
        }
    }
}
