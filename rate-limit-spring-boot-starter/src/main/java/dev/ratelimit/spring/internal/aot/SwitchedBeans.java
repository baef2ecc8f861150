package dev.ratelimit.spring.internal.aot;

import java.lang.reflect.Method;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.springframework.beans.factory.config.ConfigurableListableBeanFactory;
import org.springframework.beans.factory.support.BeanDefinitionRegistry;
import org.springframework.beans.factory.support.BeanDefinitionRegistryPostProcessor;
import org.springframework.beans.factory.support.RootBeanDefinition;
import org.springframework.boot.autoconfigure.condition.ConditionOutcome;
import org.springframework.boot.autoconfigure.condition.SpringBootCondition;
import org.springframework.context.annotation.ConditionContext;
import org.springframework.core.env.Environment;
import org.springframework.core.type.AnnotatedTypeMetadata;

/** An ahead-of-time build has every {@link ConditionalOnSwitches} bean. This removes those that its run has off. */
public final class SwitchedBeans implements BeanDefinitionRegistryPostProcessor {

    static final class OnSwitches extends SpringBootCondition {
        @Override
        public ConditionOutcome getMatchOutcome(ConditionContext context, AnnotatedTypeMetadata metadata) {
            if (AotPhase.isBuilding()) {
                return ConditionOutcome.match("decided at run time");
            }
            boolean off = isOff(
                    metadata.getAnnotations().get(ConditionalOnSwitches.class).synthesize(), context.getEnvironment());
            return new ConditionOutcome(!off, off ? "switched off under rate-limit" : "switched on under rate-limit");
        }
    }

    private final Environment environment;

    public SwitchedBeans(Environment environment) {
        this.environment = environment;
    }

    @Override
    public void postProcessBeanDefinitionRegistry(BeanDefinitionRegistry registry) {
        if (!AotPhase.isRunning()) {
            return;
        }
        for (String name : registry.getBeanDefinitionNames()) {
            if (registry.getBeanDefinition(name) instanceof RootBeanDefinition definition) {
                Method factory = definition.getResolvedFactoryMethod();
                if (factory != null && isOff(factory)) {
                    registry.removeBeanDefinition(name);
                }
            }
        }
    }

    /** Boot 3.1 has no default for this, and would stop before the starter could warn that it is too old. */
    @Override
    public void postProcessBeanFactory(ConfigurableListableBeanFactory beans) {}

    private boolean isOff(Method factory) {
        Class<?> owner = factory.getDeclaringClass();
        if (!owner.getName().startsWith("dev.ratelimit.spring.")) {
            return false;
        }
        for (Class<?> type = owner; type != null; type = type.getEnclosingClass()) {
            if (isOff(type.getAnnotation(ConditionalOnSwitches.class), environment)) {
                return true;
            }
        }
        return isOff(factory.getAnnotation(ConditionalOnSwitches.class), environment);
    }

    private static boolean isOff(@Nullable ConditionalOnSwitches switches, Environment environment) {
        return switches != null && !Stream.of(switches.value()).allMatch(one -> one.isOn(environment));
    }
}
