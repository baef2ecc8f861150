package dev.ratelimit.spring.internal.method;

import dev.ratelimit.spring.internal.compat.HttpServiceClients;
import java.util.stream.Stream;
import org.aopalliance.intercept.MethodInterceptor;
import org.aopalliance.intercept.MethodInvocation;
import org.jspecify.annotations.Nullable;
import org.springframework.aop.framework.Advised;
import org.springframework.beans.factory.config.BeanPostProcessor;

/** Limits the clients in an {@code HttpServiceProxyRegistry}, which hands them out without the proxies that their beans get. */
public final class RegistryClients implements BeanPostProcessor {

    /** A client has no target from which to tell its class. */
    private record ClientAdvice(LimitInterceptor limits, Class<?> type) implements MethodInterceptor {

        @Override
        public @Nullable Object invoke(MethodInvocation invocation) throws Throwable {
            return limits.invoke(type, invocation);
        }
    }

    private final LimitInterceptor limits;

    public RegistryClients(LimitInterceptor limits) {
        this.limits = limits;
    }

    @Override
    public Object postProcessAfterInitialization(Object bean, String name) {
        for (Object client : HttpServiceClients.in(bean)) {
            if (client instanceof Advised advised
                    && !limits.methodsOf(client.getClass()).isEmpty()) {
                advised.addAdvice(0, new ClientAdvice(limits, client.getClass()));
            }
        }
        return bean;
    }

    /** Tells whether a bean's target is such a client, so that the bean's proxy must not charge the call too. */
    static boolean limitsItself(@Nullable Object target) {
        return target instanceof Advised advised
                && Stream.of(advised.getAdvisors()).anyMatch(advisor -> advisor.getAdvice() instanceof ClientAdvice);
    }
}
