package dev.ratelimit.spring.internal.method;

import dev.ratelimit.spring.internal.config.ProxiedMethods;
import java.lang.reflect.Method;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Supplier;
import org.aopalliance.aop.Advice;
import org.aopalliance.intercept.MethodInterceptor;
import org.aopalliance.intercept.MethodInvocation;
import org.jspecify.annotations.Nullable;
import org.springframework.aop.ClassFilter;
import org.springframework.aop.Pointcut;
import org.springframework.aop.PointcutAdvisor;
import org.springframework.aop.support.StaticMethodMatcherPointcut;
import org.springframework.core.MethodClassKey;
import org.springframework.core.Ordered;
import org.springframework.core.env.PropertyResolver;
import org.springframework.util.ClassUtils;

/** Has Spring proxy the beans that need it, and no others. It is made before them, so it gets the rest late. */
public final class LimitAdvisor implements PointcutAdvisor, Ordered {

    /** Inside Spring Security, so that a refused caller spends nothing, and outside retries, caches and transactions. */
    private static final int ORDER = 1000;

    private final PropertyResolver properties;
    private final Supplier<MethodCalls> calls;
    private final Map<Class<?>, Set<Method>> methods = new ConcurrentHashMap<>();
    private final Map<MethodClassKey, Method> implementations = new ConcurrentHashMap<>();
    private final MethodInterceptor advice = this::intercept;
    private final Pointcut pointcut = new LimitedMethods();

    public LimitAdvisor(PropertyResolver properties, Supplier<MethodCalls> calls) {
        this.properties = properties;
        this.calls = calls;
    }

    Set<Method> methodsOf(Class<?> beanType) {
        return methods.computeIfAbsent(ClassUtils.getUserClass(beanType), type -> {
            try {
                return ProxiedMethods.of(type, properties);
            } catch (LinkageError | TypeNotPresentException | IllegalStateException namesAnAbsentClass) {
                return Set.of();
            }
        });
    }

    private @Nullable Object intercept(MethodInvocation invocation) throws Throwable {
        Class<?> type = ClassUtils.getUserClass(Objects.requireNonNull(invocation.getThis()));
        Method called = invocation.getMethod();
        Method implementation = implementations.computeIfAbsent(
                new MethodClassKey(called, type), first -> ProxiedMethods.implementation(type, called));
        return calls.get().invoke(type, implementation, invocation);
    }

    @Override
    public Pointcut getPointcut() {
        return pointcut;
    }

    @Override
    public Advice getAdvice() {
        return advice;
    }

    @Override
    public int getOrder() {
        return ORDER;
    }

    private final class LimitedMethods extends StaticMethodMatcherPointcut {

        @Override
        public ClassFilter getClassFilter() {
            return type -> !methodsOf(type).isEmpty();
        }

        @Override
        public boolean matches(Method method, Class<?> type) {
            return methodsOf(type).contains(ProxiedMethods.implementation(ClassUtils.getUserClass(type), method));
        }
    }
}
