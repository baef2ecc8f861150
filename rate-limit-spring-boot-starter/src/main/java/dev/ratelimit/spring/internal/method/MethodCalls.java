package dev.ratelimit.spring.internal.method;

import dev.ratelimit.Source;
import dev.ratelimit.internal.call.CallTerms;
import dev.ratelimit.internal.call.LimitedCall;
import dev.ratelimit.internal.call.WaitingLines;
import dev.ratelimit.internal.charge.ChargeObserver;
import dev.ratelimit.internal.charge.Charging;
import dev.ratelimit.internal.event.LogThrottle;
import dev.ratelimit.internal.limiter.Limiter;
import dev.ratelimit.internal.match.RequestView;
import dev.ratelimit.internal.template.Placeholder;
import dev.ratelimit.spring.internal.annotation.LimitedMethod;
import dev.ratelimit.spring.internal.compat.SessionUsers;
import dev.ratelimit.spring.internal.config.LimitProviders;
import dev.ratelimit.spring.internal.config.RuleRegistry;
import dev.ratelimit.spring.internal.config.RulesInForce;
import java.lang.reflect.Method;
import java.time.Duration;
import java.util.Map;
import java.util.Objects;
import java.util.function.Function;
import java.util.function.Supplier;
import org.aopalliance.intercept.MethodInvocation;
import org.apache.commons.logging.Log;
import org.apache.commons.logging.LogFactory;
import org.jspecify.annotations.Nullable;
import org.springframework.aop.ProxyMethodInvocation;
import org.springframework.beans.factory.BeanCreationException;
import org.springframework.beans.factory.BeanCurrentlyInCreationException;
import org.springframework.util.ClassUtils;

/** Reads what each call of a limited method is to be charged, and hands it to the driver for its kind of method. */
public final class MethodCalls {

    /** What a call is read from and reported to. */
    public record Surroundings(
            CurrentRequest request,
            CurrentUser user,
            MethodWarnings warnings,
            LimitProviders providers,
            Supplier<ChargeObserver> observer) {}

    private static final Log LOG = LogFactory.getLog(MethodCalls.class);

    /** The attribute in which an invocation takes its terms to another thread. */
    private static final String TERMS = CallTerms.class.getName();

    private final RuleRegistry registry;
    private final Charging charging;
    private final WaitingLines lines;
    private final boolean remote;
    private final Surroundings around;
    private final LogThrottle earlyCalls = new LogThrottle(Duration.ofSeconds(10));

    public MethodCalls(RuleRegistry registry, Limiter limiter, Charging charging, Surroundings around) {
        this.registry = registry;
        this.charging = charging;
        this.lines = new WaitingLines(limiter);
        this.remote = limiter.source() != Source.MEMORY;
        this.around = around;
    }

    @Nullable
    Object invoke(Callee callee, MethodInvocation invocation) throws Throwable {
        RulesInForce rules = rulesUnlessLoading(callee.implementation());
        LimitedMethod limited = rules == null ? null : find(rules, callee);
        if (rules == null
                || limited == null
                || (limited.handler()
                        && around.request().decideHandler(callee.implementation(), arguments(limited, invocation)))) {
            return invocation.proceed();
        }
        CallTerms terms = ((ProxyMethodInvocation) invocation).getUserAttribute(TERMS) instanceof CallTerms brought
                ? brought
                : terms(rules, limited, invocation);
        return switch (callee.style()) {
            case BLOCKING -> block(new LimitedCall(terms, lines), callee, invocation);
            case REACTIVE -> ReactiveCall.returning(terms, lines, callee, invocation);
            case SUSPENDING ->
                ReactiveCall.suspending(
                        terms, lines, callee, invocation, around.request().isPresent());
        };
    }

    private @Nullable Object block(LimitedCall call, Callee callee, MethodInvocation invocation) throws Throwable {
        if ((remote || call.mayWait()) && EventLoops.includeThisThread()) {
            around.warnings().blocksAnEventLoop(callee.implementation());
        }
        return BlockingCall.run(call, callee, invocation);
    }

    void readCaller(Callee callee, MethodInvocation invocation) {
        RulesInForce rules = rulesUnlessLoading(callee.implementation());
        LimitedMethod limited = rules == null ? null : find(rules, callee);
        if (rules != null && limited != null) {
            ((ProxyMethodInvocation) invocation).setUserAttribute(TERMS, terms(rules, limited, invocation));
        }
    }

    private @Nullable LimitedMethod find(RulesInForce rules, Callee callee) {
        Map<Method, LimitedMethod> known = rules.annotations().ofProxy(callee.type());
        if (known == null) {
            registry.include(rules, callee.type());
            known = Objects.requireNonNull(rules.annotations().ofProxy(callee.type()));
        }
        return known.get(callee.implementation());
    }

    private CallTerms terms(RulesInForce rules, LimitedMethod limited, MethodInvocation invocation) {
        Function<Placeholder, @Nullable String> arguments = arguments(limited, invocation);
        RequestView view = around.request().view(rules, arguments);
        if (view == null) {
            NoRequest call = new NoRequest(
                    arguments,
                    read -> around.user().value(read, SessionUsers.among(invocation.getArguments())),
                    (written, values) -> around.providers()
                            .ofCall(
                                    rules.extensions(),
                                    written,
                                    values,
                                    () -> around.warnings().limitsUnknown(written.rule())));
            around.warnings().withoutRequest(limited, call);
            view = call;
        }
        return new CallTerms(
                charging,
                rules.ruleSet().matchCall(view, limited.rules()),
                limited.maxWaits(),
                around.observer().get());
    }

    private static Function<Placeholder, @Nullable String> arguments(
            LimitedMethod limited, MethodInvocation invocation) {
        return read -> limited.arguments().value(read, invocation.getArguments());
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
}
