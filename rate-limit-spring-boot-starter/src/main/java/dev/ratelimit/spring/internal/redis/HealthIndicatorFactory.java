package dev.ratelimit.spring.internal.redis;

import dev.ratelimit.spring.internal.compat.BootHealth;
import org.jspecify.annotations.Nullable;
import org.springframework.beans.factory.FactoryBean;
import org.springframework.context.ConfigurableApplicationContext;

/** Makes the health indicator, unless the application has been started without Redis after an ahead-of-time build. */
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
        return onRedis ? BootHealth.indicator(indicator, health::check) : null;
    }
}
