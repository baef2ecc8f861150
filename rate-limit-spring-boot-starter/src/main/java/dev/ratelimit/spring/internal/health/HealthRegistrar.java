package dev.ratelimit.spring.internal.health;

import dev.ratelimit.spring.internal.compat.BootHealth;
import org.springframework.beans.factory.FactoryBean;
import org.springframework.beans.factory.support.AbstractBeanDefinition;
import org.springframework.beans.factory.support.BeanDefinitionRegistry;
import org.springframework.beans.factory.support.RootBeanDefinition;
import org.springframework.context.annotation.ImportBeanDefinitionRegistrar;
import org.springframework.core.ResolvableType;
import org.springframework.core.env.Environment;
import org.springframework.core.type.AnnotationMetadata;

/** Adds the {@code rateLimit} health contributor where the actuator is present, under Boot's usual switches. */
public final class HealthRegistrar implements ImportBeanDefinitionRegistrar {

    private static final String NAME = "rateLimitHealthIndicator";

    private final Environment context;
    private final ClassLoader loader;

    HealthRegistrar(Environment context, ClassLoader loader) {
        this.context = context;
        this.loader = loader;
    }

    @Override
    public void registerBeanDefinitions(AnnotationMetadata importer, BeanDefinitionRegistry registry) {
        boolean byDefault = context.getProperty("management.health.defaults.enabled", Boolean.class, true);
        if (registry.containsBeanDefinition(NAME)
                || !context.getProperty("management.health.rate-limit.enabled", Boolean.class, byDefault)) {
            return;
        }
        BootHealth.indicatorType(loader).ifPresent(indicator -> {
            RootBeanDefinition definition = new RootBeanDefinition(HealthIndicatorFactory.class);
            // As a generic type, which an ahead-of-time build keeps.
            definition.setTargetType(ResolvableType.forClassWithGenerics(HealthIndicatorFactory.class, indicator));
            // Or a search by type makes the factory to ask it, even while the limiter that it needs is being
            // made.
            definition.setAttribute(FactoryBean.OBJECT_TYPE_ATTRIBUTE, indicator);
            definition.getConstructorArgumentValues().addIndexedArgumentValue(0, indicator);
            definition.setAutowireMode(AbstractBeanDefinition.AUTOWIRE_CONSTRUCTOR);
            registry.registerBeanDefinition(NAME, definition);
        });
    }
}
