package dev.ratelimit.spring.internal.redis;

import java.lang.reflect.InvocationHandler;
import java.lang.reflect.Method;
import java.lang.reflect.Proxy;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.springframework.beans.factory.FactoryBean;
import org.springframework.context.ConfigurableApplicationContext;

/** Makes a {@code HealthIndicator} of whichever package this version of Boot keeps it in. */
public final class HealthIndicatorFactory<T> implements FactoryBean<T> {

    private final Class<T> indicator;
    private final boolean onRedis;
    private final RedisHealth health;

    public HealthIndicatorFactory(Class<T> indicator, RedisHealth health, ConfigurableApplicationContext context) {
        this.onRedis = OnRedisStore.stillHolds(context);
        this.indicator = indicator;
        this.health = health;
    }

    @Override
    public Class<?> getObjectType() {
        return indicator;
    }

    @Override
    public @Nullable T getObject() {
        return onRedis
                ? indicator.cast(
                        Proxy.newProxyInstance(indicator.getClassLoader(), new Class<?>[] {indicator}, this::answer))
                : null;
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
