package dev.ratelimit.spring.internal.health;

import dev.ratelimit.spring.internal.compat.BootHealth;
import dev.ratelimit.spring.internal.properties.RateLimitProperties;
import dev.ratelimit.spring.internal.redis.OnRedisStore;
import org.jspecify.annotations.Nullable;
import org.springframework.beans.factory.FactoryBean;
import org.springframework.context.ConfigurableApplicationContext;
import org.springframework.util.StringUtils;

/** Makes the health indicator, unless the application has been started with neither Redis nor a file after an ahead-of-time build. */
public final class HealthIndicatorFactory<T> implements FactoryBean<T> {

    private final Class<T> indicator;
    private final boolean canFail;
    private final LimiterHealth health;

    public HealthIndicatorFactory(Class<T> indicator, LimiterHealth health, ConfigurableApplicationContext context) {
        this.canFail = OnRedisStore.stillHolds(context)
                || StringUtils.hasText(
                        context.getBean(RateLimitProperties.class).getMemory().getFile());
        this.indicator = indicator;
        this.health = health;
    }

    @Override
    public Class<?> getObjectType() {
        return indicator;
    }

    @Override
    public @Nullable T getObject() {
        return canFail ? BootHealth.indicator(indicator, health::check) : null;
    }
}
