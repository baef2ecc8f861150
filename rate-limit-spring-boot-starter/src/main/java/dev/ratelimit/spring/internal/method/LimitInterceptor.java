package dev.ratelimit.spring.internal.method;

import dev.ratelimit.spring.internal.annotation.ProxiedMethods;
import java.lang.reflect.Method;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.BiPredicate;
import java.util.function.Supplier;
import org.aopalliance.intercept.MethodInterceptor;
import org.aopalliance.intercept.MethodInvocation;
import org.jspecify.annotations.Nullable;
import org.springframework.aop.Advisor;
import org.springframework.aop.ClassFilter;
import org.springframework.aop.Pointcut;
import org.springframework.aop.framework.Advised;
import org.springframework.aop.framework.AopProxyUtils;
import org.springframework.aop.support.DefaultPointcutAdvisor;
import org.springframework.aop.support.StaticMethodMatcherPointcut;
import org.springframework.core.MethodClassKey;
import org.springframework.core.Ordered;
import org.springframework.core.env.PropertyResolver;
import org.springframework.util.ClassUtils;

/** The advice on every limited method, which also knows those methods. It is made before other beans, so it gets the rest late. */
public final class LimitInterceptor implements MethodInterceptor {

    /** Inside Spring Security, so that a refused caller spends nothing, and outside retries, caches and transactions. */
    private static final int ORDER = 1000;

    /** Inside retries, so that each attempt takes a turn, but still outside transactions, so that no waiter holds a connection. */
    private static final int ORDER_OF_WAITING = Ordered.LOWEST_PRECEDENCE - 1;

    private final PropertyResolver properties;
    private final Supplier<MethodCalls> calls;
    private final Map<Class<?>, Map<Method, Boolean>> methods = new ConcurrentHashMap<>();
    private final Map<MethodClassKey, Callee> callees = new ConcurrentHashMap<>();

    public LimitInterceptor(PropertyResolver properties, Supplier<MethodCalls> calls) {
        this.properties = properties;
        this.calls = calls;
    }

    /** Returns the advisor of the methods that may wait, or that of the others. It has Spring proxy no bean without any. */
    public Advisor advisor(boolean waiting) {
        DefaultPointcutAdvisor advisor = new DefaultPointcutAdvisor(
                pointcut((type, method) ->
                        Boolean.valueOf(waiting).equals(methodsOf(type).get(method))),
                this);
        advisor.setOrder(waiting ? ORDER_OF_WAITING : ORDER);
        return advisor;
    }

    /** Selects among the limited methods, which the test gets as their implementations. */
    Pointcut pointcut(BiPredicate<Class<?>, Method> test) {
        return new StaticMethodMatcherPointcut() {
            @Override
            public ClassFilter getClassFilter() {
                return type -> !methodsOf(type).isEmpty();
            }

            @Override
            public boolean matches(Method called, Class<?> beanType) {
                Class<?> type = ClassUtils.getUserClass(beanType);
                Method method = ProxiedMethods.implementation(type, called);
                return methodsOf(type).containsKey(method) && test.test(type, method);
            }
        };
    }

    /** Returns a class's limited methods, and whether each may wait. */
    Map<Method, Boolean> methodsOf(Class<?> beanType) {
        return methods.computeIfAbsent(ClassUtils.getUserClass(beanType), type -> {
            try {
                return ProxiedMethods.of(type, properties);
            } catch (LinkageError | TypeNotPresentException | IllegalStateException namesAnAbsentClass) {
                return Map.of();
            }
        });
    }

    /** Returns the proxy that has this advice, among those that are wrapped around a bean. */
    @Nullable
    Advised proxyOf(Object bean) {
        for (Object one = bean; one != null; one = AopProxyUtils.getSingletonTarget(one)) {
            if (one instanceof Advised advised && advised.indexOf(this) >= 0) {
                return advised;
            }
        }
        return null;
    }

    @Override
    public @Nullable Object invoke(MethodInvocation invocation) throws Throwable {
        return RegistryClients.limitsItself(invocation.getThis())
                ? invocation.proceed()
                : invoke(targetType(invocation), invocation);
    }

    @Nullable
    Object invoke(Class<?> type, MethodInvocation invocation) throws Throwable {
        return calls.get().invoke(callee(type, invocation), invocation);
    }

    /** Reads from this thread all that a call will be charged by, and then lets it go on. */
    @Nullable
    Object readCaller(MethodInvocation invocation) throws Throwable {
        calls.get().readCaller(callee(targetType(invocation), invocation), invocation);
        return invocation.proceed();
    }

    private static Class<?> targetType(MethodInvocation invocation) {
        return Objects.requireNonNull(invocation.getThis()).getClass();
    }

    private Callee callee(Class<?> type, MethodInvocation invocation) {
        MethodClassKey key = new MethodClassKey(invocation.getMethod(), type);
        Callee known = callees.get(key);
        return known != null
                ? known
                : callees.computeIfAbsent(
                        key, first -> Callee.of(ClassUtils.getUserClass(type), invocation.getMethod()));
    }
}
