package dev.ratelimit.spring.internal.redis;

import dev.ratelimit.spring.internal.aot.AotPhase;
import dev.ratelimit.spring.internal.compat.BootRedisDetails;
import java.util.Objects;
import org.springframework.beans.factory.config.ConfigurableListableBeanFactory;
import org.springframework.boot.autoconfigure.condition.ConditionOutcome;
import org.springframework.boot.autoconfigure.condition.SpringBootCondition;
import org.springframework.boot.context.properties.bind.Binder;
import org.springframework.context.ConfigurableApplicationContext;
import org.springframework.context.annotation.ConditionContext;
import org.springframework.context.annotation.ConfigurationCondition;
import org.springframework.core.env.Environment;
import org.springframework.core.type.AnnotatedTypeMetadata;

/** Matches when Redis is asked for, or one is configured. What is on the class path says nothing. An ahead-of-time build always matches, and asks again when it runs. */
public final class OnRedisStore extends SpringBootCondition implements ConfigurationCondition {

    @Override
    public ConfigurationPhase getConfigurationPhase() {
        return ConfigurationPhase.REGISTER_BEAN;
    }

    @Override
    public ConditionOutcome getMatchOutcome(ConditionContext context, AnnotatedTypeMetadata metadata) {
        return AotPhase.isBuilding()
                ? ConditionOutcome.match("decided at run time")
                : outcome(context.getEnvironment(), Objects.requireNonNull(context.getBeanFactory()));
    }

    /** Tells a bean under this condition whether the store is Redis. */
    public static boolean stillHolds(ConfigurableApplicationContext context) {
        return !AotPhase.isRunning()
                || outcome(context.getEnvironment(), context.getBeanFactory()).isMatch();
    }

    private static ConditionOutcome outcome(Environment environment, ConfigurableListableBeanFactory beans) {
        Binder binder = Binder.get(environment);
        String store = binder.bind("rate-limit.store", String.class).orElse("").strip();
        if (!store.isEmpty() && !store.equalsIgnoreCase("auto")) {
            return new ConditionOutcome(store.equalsIgnoreCase("redis"), "rate-limit.store is " + store);
        }
        boolean configured =
                !binder.bind(RedisTargets.URL, String.class).orElse("").isBlank()
                        || new DataRedisSettings(environment).nameAServer()
                        || !BootRedisDetails.beanNames(beans).isEmpty();
        return new ConditionOutcome(configured, configured ? "a Redis is configured" : "no Redis is configured");
    }
}
