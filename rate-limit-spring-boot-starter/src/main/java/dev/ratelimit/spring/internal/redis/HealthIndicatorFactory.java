package dev.ratelimit.spring.internal.redis;

import java.lang.reflect.InvocationHandler;
import java.lang.reflect.Method;
import java.lang.reflect.Proxy;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.springframework.beans.factory.FactoryBean;

/** Makes a {@code HealthIndicator} of whichever package this version of Boot keeps it in. */
public final class HealthIndicatorFactory implements FactoryBean<Object> {

    private final Class<?> indicator;
    private final RedisHealth health;

    public HealthIndicatorFactory(Class<?> indicator, RedisHealth health) {
        this.indicator = indicator;
        this.health = health;
    }

    @Override
    public Class<?> getObjectType() {
        return indicator;
    }

    @Override
    public Object getObject() {
        return Proxy.newProxyInstance(indicator.getClassLoader(), new Class<?>[] {indicator}, this::answer);
    }

    private @Nullable Object answer(Object proxy, Method method, Object[] arguments) throws Throwable {
        if (method.isDefault()) {
            return InvocationHandler.invokeDefault(proxy, method, arguments);
        }
        return switch (method.getName()) {
            case "equals" ->
                arguments[0] != null
                        && proxy.getClass().isInstance(arguments[0])
                        && Proxy.getInvocationHandler(proxy).equals(Proxy.getInvocationHandler(arguments[0]));
            case "hashCode" -> System.identityHashCode(proxy);
            case "toString" -> "The rate limiter's health indicator";
            default -> check(method.getReturnType());
        };
    }

    private Object check(Class<?> healthType) throws ReflectiveOperationException {
        RedisHealth.Report report = health.check();
        Object builder = healthType.getMethod(report.up() ? "up" : "down").invoke(null);
        builder.getClass().getMethod("withDetails", Map.class).invoke(builder, report.details());
        return builder.getClass().getMethod("build").invoke(builder);
    }
}
