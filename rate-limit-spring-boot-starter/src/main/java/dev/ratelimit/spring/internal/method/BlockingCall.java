package dev.ratelimit.spring.internal.method;

import dev.ratelimit.internal.call.CallRejection;
import dev.ratelimit.internal.call.LimitedCall;
import dev.ratelimit.internal.charge.Outcome;
import dev.ratelimit.internal.store.Background;
import java.lang.reflect.Method;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import java.util.concurrent.atomic.AtomicBoolean;
import org.aopalliance.intercept.MethodInvocation;
import org.jspecify.annotations.Nullable;
import org.springframework.util.ReflectionUtils;

/** Runs a call whose work is done when it returns, or when the stage that it returns completes. */
final class BlockingCall {

    private BlockingCall() {}

    static @Nullable Object run(LimitedCall call, Callee callee, MethodInvocation invocation) throws Throwable {
        CallRejection rejection = admit(call, invocation.getMethod());
        if (rejection != null) {
            throw rejection.toException();
        }
        if (!call.awaitsEnd()) {
            return invocation.proceed();
        }
        Object result = proceed(call, invocation);
        if (result instanceof CompletionStage<?> stage) {
            return endAfter(stage, call, callee.implementation().getReturnType());
        }
        call.end(Outcome.ofCall(false));
        return result;
    }

    static @Nullable CallRejection admit(LimitedCall call, Method called) throws InterruptedException {
        try {
            return call.admit();
        } catch (InterruptedException e) {
            if (ReflectionUtils.declaresException(called, InterruptedException.class)) {
                throw e;
            }
            Thread.currentThread().interrupt();
            throw new CancellationException("Interrupted while waiting for a turn to call " + called.getName());
        }
    }

    /** Runs an admitted call's body, and ends the call if that throws. */
    static @Nullable Object proceed(LimitedCall call, MethodInvocation invocation) throws Throwable {
        try {
            return invocation.proceed();
        } catch (Throwable failure) {
            call.end(Outcome.ofCall(true));
            throw failure;
        }
    }

    /**
     * The caller gets a stage that completes after the permit is back, or its next call could find it still taken. A
     * subclass that the method may have promised cannot be replaced.
     *
     * <p>The thread that completes the stage may be the JVM's timer or somebody's event loop, so it never waits for Redis.
     */
    private static Object endAfter(CompletionStage<?> stage, LimitedCall call, Class<?> promised) {
        CompletableFuture<@Nullable Object> ended = new CompletableFuture<>() {
            @Override
            public boolean cancel(boolean interrupt) {
                return stage.toCompletableFuture().cancel(interrupt) || super.cancel(interrupt);
            }
        };
        Thread caller = Thread.currentThread();
        AtomicBoolean callerIsHere = new AtomicBoolean(true);
        var unused = stage.whenComplete((value, failure) -> {
            Outcome end = Outcome.ofCall(failure != null);
            CompletableFuture<?> reconciled = CompletableFuture.completedFuture(null);
            if (callerIsHere.get() && Thread.currentThread().equals(caller)) {
                call.end(end);
            } else {
                reconciled = call.endAsync(end);
            }
            // What the application has chained to the stage may block, so it gets a thread of its own.
            var unusedToo = reconciled.handleAsync(
                    (done, bug) -> failure == null ? ended.complete(value) : ended.completeExceptionally(failure),
                    Background.unlessDone(reconciled, Background.TASKS));
        });
        callerIsHere.set(false);
        return promised.isInstance(ended) && (promised != Object.class || stage.getClass() == CompletableFuture.class)
                ? ended
                : stage;
    }
}
