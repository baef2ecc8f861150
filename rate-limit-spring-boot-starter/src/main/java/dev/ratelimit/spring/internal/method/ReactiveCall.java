package dev.ratelimit.spring.internal.method;

import dev.ratelimit.internal.call.CallRejection;
import dev.ratelimit.internal.call.CallTerms;
import dev.ratelimit.internal.call.LimitedCall;
import dev.ratelimit.internal.call.WaitingLines;
import dev.ratelimit.internal.charge.Outcome;
import java.lang.reflect.Method;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicReference;
import org.aopalliance.intercept.MethodInvocation;
import org.jspecify.annotations.Nullable;
import org.reactivestreams.Publisher;
import org.springframework.aop.ProxyMethodInvocation;
import org.springframework.aop.interceptor.ExposeInvocationInterceptor;
import org.springframework.core.MethodParameter;
import org.springframework.core.ReactiveAdapter;
import org.springframework.core.ReactiveAdapterRegistry;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/**
 * One call of a method that returns a publisher, or suspends. Each subscription pays, and the method itself runs once.
 *
 * <p>A thread that may block pays for the first subscription and runs the method at the call, since the method may need that
 * thread's request or transaction. On any other thread, both wait for the subscription.
 */
final class ReactiveCall {

    private final CallTerms terms;
    private final WaitingLines lines;
    private final ProxyMethodInvocation invocation;
    private final @Nullable ReactiveAdapter adapter;
    private final boolean single;

    /** The thread that made the call, if that may block. */
    private final @Nullable Thread blockable;

    /** What was decided at the call, until the first subscription takes it. */
    private final AtomicReference<@Nullable LimitedCall> prepaid = new AtomicReference<>();

    private volatile @Nullable Publisher<Object> work;

    private ReactiveCall(
            CallTerms terms, WaitingLines lines, Callee callee, MethodInvocation invocation, boolean mayBlock) {
        this.terms = terms;
        this.lines = lines;
        this.invocation = (ProxyMethodInvocation) invocation;
        this.blockable = mayBlock ? Thread.currentThread() : null;
        Method method = callee.implementation();
        this.adapter = callee.style() == CallStyle.SUSPENDING
                ? null
                : ReactiveAdapterRegistry.getSharedInstance().getAdapter(method.getReturnType());
        this.single = adapter != null
                ? !adapter.isMultiValue()
                : !new MethodParameter(method, -1).getParameterType().getName().equals(CallStyle.FLOW);
    }

    static @Nullable Object returning(CallTerms terms, WaitingLines lines, Callee callee, MethodInvocation invocation)
            throws Throwable {
        boolean mayBlock = !ReactiveRun.mustNotBlock();
        ReactiveCall call = new ReactiveCall(terms, lines, callee, invocation, mayBlock);
        return mayBlock && !call.payAndRun()
                ? null
                : Objects.requireNonNull(call.adapter).fromPublisher(call.publisher());
    }

    /** Nothing tells whether a coroutine's thread may block, unless it is serving a servlet request. */
    static Object suspending(
            CallTerms terms, WaitingLines lines, Callee callee, MethodInvocation invocation, boolean inRequest) {
        return new ReactiveCall(terms, lines, callee, invocation, inRequest && !ReactiveRun.mustNotBlock()).publisher();
    }

    /** Returns false if the method has returned null, so that there is nothing to subscribe to. */
    private boolean payAndRun() throws Throwable {
        LimitedCall call = new LimitedCall(terms, lines);
        if (BlockingCall.admit(call, invocation.getMethod()) == null) {
            Object result = BlockingCall.proceed(call, invocation);
            if (result == null) {
                call.end(Outcome.ofCall(false));
                return false;
            }
            work = asPublisher(result);
            // Nobody may ever subscribe, and then nobody would give the permit back.
            if (call.takesPermits()) {
                call.releasePermits();
            }
        }
        prepaid.set(call);
        return true;
    }

    private Publisher<Object> publisher() {
        return single ? Mono.defer(() -> Mono.from(subscription())) : Flux.defer(this::subscription);
    }

    private Publisher<Object> subscription() {
        LimitedCall paid = prepaid.getAndSet(null);
        if (paid == null) {
            return run(null, terms);
        }
        CallRejection rejection = paid.rejection();
        if (rejection != null) {
            return Mono.error(rejection.toException());
        }
        return paid.awaitsEnd() ? run(paid, paid.takesPermits() ? terms.onlyPermits() : null) : work();
    }

    private Publisher<Object> run(@Nullable LimitedCall paid, @Nullable CallTerms due) {
        ReactiveRun run = new ReactiveRun(paid, due == null ? null : new LimitedCall(due, lines), blockable);
        return single ? run.single(this::work) : run.many(this::work);
    }

    private Publisher<Object> work() {
        Publisher<Object> known = work;
        if (known == null) {
            try {
                // AspectJ's advice further in looks for the invocation on its thread.
                known = asPublisher(ExposeInvocationInterceptor.INSTANCE.invoke(invocation.invocableClone()));
                work = known;
            } catch (Throwable failure) {
                return Mono.error(failure);
            }
        }
        return known;
    }

    @SuppressWarnings("unchecked") // Its elements are only passed on.
    private Publisher<Object> asPublisher(@Nullable Object result) {
        if (adapter != null) {
            return adapter.toPublisher(result);
        }
        return result instanceof Publisher<?> publisher ? (Publisher<Object>) publisher : Mono.justOrEmpty(result);
    }
}
