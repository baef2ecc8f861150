package dev.ratelimit.spring.internal.redis;

import java.util.Objects;
import org.springframework.boot.autoconfigure.condition.ConditionOutcome;
import org.springframework.boot.autoconfigure.condition.SpringBootCondition;
import org.springframework.boot.context.properties.bind.Binder;
import org.springframework.context.annotation.ConditionContext;
import org.springframework.context.annotation.ConfigurationCondition;
import org.springframework.core.type.AnnotatedTypeMetadata;

/** Matches when Redis is asked for, or one is configured. What is on the class path says nothing. */
public final class OnRedisStore extends SpringBootCondition implements ConfigurationCondition {

    @Override
    public ConfigurationPhase getConfigurationPhase() {
        return ConfigurationPhase.REGISTER_BEAN;
    }

    @Override
    public ConditionOutcome getMatchOutcome(ConditionContext context, AnnotatedTypeMetadata metadata) {
        Binder binder = Binder.get(context.getEnvironment());
        String store = binder.bind("rate-limit.store", String.class).orElse("").strip();
        if (!store.isEmpty() && !store.equalsIgnoreCase("auto")) {
            return new ConditionOutcome(store.equalsIgnoreCase("redis"), "rate-limit.store is " + store);
        }
        boolean configured =
                !binder.bind(RedisTargets.URL, String.class).orElse("").isBlank()
                        || new DataRedisSettings(context.getEnvironment()).nameAServer()
                        || !ServiceConnections.beanNames(Objects.requireNonNull(context.getBeanFactory()))
                                .isEmpty();
        return new ConditionOutcome(configured, configured ? "a Redis is configured" : "no Redis is configured");
    }
}
