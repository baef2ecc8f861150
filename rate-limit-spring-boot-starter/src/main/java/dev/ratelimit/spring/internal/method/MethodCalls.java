package dev.ratelimit.spring.internal.method;

import dev.ratelimit.RateLimitExceededException;
import dev.ratelimit.internal.charge.ChargeObserver;
import dev.ratelimit.internal.charge.Charging;
import dev.ratelimit.internal.charge.Facts;
import dev.ratelimit.internal.charge.Facts.Milestone;
import dev.ratelimit.internal.charge.Outcome;
import dev.ratelimit.internal.charge.RequestCharges;
import dev.ratelimit.internal.event.LogThrottle;
import dev.ratelimit.internal.limiter.Limiter;
import dev.ratelimit.internal.match.RequestView;
import dev.ratelimit.internal.store.Background;
import dev.ratelimit.internal.template.Placeholder;
import dev.ratelimit.spring.internal.config.LimitedMethod;
import dev.ratelimit.spring.internal.config.RuleRegistry;
import dev.ratelimit.spring.internal.config.RulesInForce;
import java.lang.reflect.Method;
import java.time.Duration;
import java.util.Comparator;
import java.util.Objects;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Function;
import java.util.function.Supplier;
import org.aopalliance.intercept.MethodInvocation;
import org.apache.commons.logging.Log;
import org.apache.commons.logging.LogFactory;
import org.jspecify.annotations.Nullable;
import org.springframework.beans.factory.BeanCreationException;
import org.springframework.beans.factory.BeanCurrentlyInCreationException;
import org.springframework.util.ClassUtils;
import org.springframework.util.ReflectionUtils;

/** Charges each call of a limited method, and reports how it ends. */
public final class MethodCalls {

    private static final Log LOG = LogFactory.getLog(MethodCalls.class);

    private final RuleRegistry registry;
    private final Limiter limiter;
    private final boolean shadow;
    private final Charging charging;
    private final CurrentRequest request;
    private final Supplier<ChargeObserver> observer;
    private final LogThrottle earlyCalls = new LogThrottle(Duration.ofSeconds(10));

    public MethodCalls(
            RuleRegistry registry,
            Limiter limiter,
            boolean shadow,
            CurrentRequest request,
            Supplier<ChargeObserver> observer) {
        this.registry = registry;
        this.limiter = limiter;
        this.shadow = shadow;
        this.charging = Charging.consuming(limiter).inShadow(shadow);
        this.request = request;
        this.observer = observer;
    }

    @Nullable
    Object invoke(Class<?> type, Method implementation, MethodInvocation invocation) throws Throwable {
        RulesInForce rules = rulesUnlessLoading(implementation);
        LimitedMethod limited = rules == null ? null : rules.annotations().ofCall(type, implementation);
        if (rules == null || limited == null) {
            return invocation.proceed();
        }
        @Nullable Object[] values = invocation.getArguments();
        Function<Placeholder, @Nullable String> arguments =
                read -> limited.arguments().value(read, values);
        if (limited.handler() && request.decideHandler(implementation, arguments)) {
            return invocation.proceed();
        }
        RequestView view =
                Objects.requireNonNullElseGet(request.view(rules, arguments), () -> new NoRequest(arguments));
        RequestCharges charges = new RequestCharges(charging.waiting(limited.maxWaits()), observer.get());
        if (!charges.admit(rules.ruleSet().matchCall(view, limited.rules()))) {
            throw new RateLimitExceededException(
                    Objects.requireNonNull(charges.leading()).decision());
        }
        awaitTurn(charges, limited, invocation.getMethod());
        if (!charges.takesPermits() && !charges.awaitsOutcome()) {
            return invocation.proceed();
        }
        Object result;
        try {
            result = invocation.proceed();
        } catch (Throwable failure) {
            charges.update(ended(charges, true));
            throw failure;
        }
        if (result instanceof CompletionStage<?> stage) {
            return endAfter(stage, charges, implementation.getReturnType());
        }
        charges.update(ended(charges, false));
        return result;
    }

    /** A bean from which the rules are made, such as a loader, may itself call a limited method. */
    private @Nullable RulesInForce rulesUnlessLoading(Method method) {
        try {
            if (!registry.isLoadingHere()) {
                return registry.current();
            }
        } catch (BeanCreationException e) {
            if (!e.contains(BeanCurrentlyInCreationException.class)) {
                throw e;
            }
        }
        if (earlyCalls.tryAcquire()) {
            LOG.warn("A call of " + ClassUtils.getQualifiedMethodName(method) + " is not limited, since it comes from a"
                    + " bean that the rate limit rules need in order to load" + earlyCalls.suppressedNote());
        }
        return null;
    }

    private void awaitTurn(RequestCharges charges, LimitedMethod limited, Method called) throws InterruptedException {
        if (shadow || limited.maxWaits().isEmpty()) {
            return;
        }
        Duration wait = charges.decisions().stream()
                .filter(one -> !one.rule().shadow() && limited.maxWaits().containsKey(one.rule()))
                .map(one -> one.decision().waitForTurn())
                .max(Comparator.naturalOrder())
                .orElse(Duration.ZERO);
        try {
            limiter.sleep(wait);
        } catch (InterruptedException e) {
            // The turn is not given back: later ones are already fixed, so the next caller would share the last.
            charges.update(charges.facts().with(Milestone.WORK_ENDED));
            if (ReflectionUtils.declaresException(called, InterruptedException.class)) {
                throw e;
            }
            Thread.currentThread().interrupt();
            throw new CancellationException("Interrupted while waiting for a turn to call " + called.getName());
        }
    }

    private static Facts ended(RequestCharges charges, boolean failed) {
        return charges.facts().with(Outcome.ofCall(failed)).with(Milestone.WORK_ENDED);
    }

    /**
     * The caller gets a stage that completes after the permit is back, or its next call could find it still taken. A
     * subclass that the method may have promised cannot be replaced.
     *
     * <p>The thread that completes the stage may be the JVM's timer or somebody's event loop, so it never waits for Redis.
     */
    private Object endAfter(CompletionStage<?> stage, RequestCharges charges, Class<?> promised) {
        CompletableFuture<@Nullable Object> ended = new CompletableFuture<>() {
            @Override
            public boolean cancel(boolean interrupt) {
                return stage.toCompletableFuture().cancel(interrupt) || super.cancel(interrupt);
            }
        };
        Thread caller = Thread.currentThread();
        AtomicBoolean callerIsHere = new AtomicBoolean(true);
        var unused = stage.whenComplete((value, failure) -> {
            Facts end = ended(charges, failure != null);
            CompletableFuture<?> reconciled = CompletableFuture.completedFuture(null);
            if (callerIsHere.get() && Thread.currentThread().equals(caller)) {
                charges.update(end);
            } else {
                reconciled = charges.updateAsync(end);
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
