package dev.ratelimit.spring.autoconfigure;

import dev.ratelimit.RateLimiter;
import dev.ratelimit.internal.limiter.Limiter;
import dev.ratelimit.spring.internal.aot.ConditionalOnSwitches;
import dev.ratelimit.spring.internal.aot.Switch;
import dev.ratelimit.spring.internal.config.BeanFailures;
import dev.ratelimit.spring.internal.config.RuleRegistry;
import dev.ratelimit.spring.internal.method.CurrentRequest;
import dev.ratelimit.spring.internal.method.LimitAdvisor;
import dev.ratelimit.spring.internal.method.MethodCalls;
import dev.ratelimit.spring.internal.method.ProxyCheck;
import dev.ratelimit.spring.internal.properties.RateLimitProperties;
import dev.ratelimit.spring.internal.web.flow.RequestObserver;
import dev.ratelimit.spring.internal.web.flow.RequestObservers;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.springframework.aop.config.AopConfigUtils;
import org.springframework.beans.factory.ObjectProvider;
import org.springframework.beans.factory.config.BeanDefinition;
import org.springframework.beans.factory.support.BeanDefinitionRegistry;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Configuration;
import org.springframework.context.annotation.Import;
import org.springframework.context.annotation.ImportBeanDefinitionRegistrar;
import org.springframework.context.annotation.Role;
import org.springframework.core.env.Environment;
import org.springframework.core.type.AnnotationMetadata;

/** Limits beans' methods through Spring AOP, in any kind of application. */
@Configuration(proxyBeanMethods = false)
@Role(BeanDefinition.ROLE_INFRASTRUCTURE)
@ConditionalOnSwitches(Switch.LIMITING)
@Import(MethodConfiguration.AutoProxying.class)
class MethodConfiguration {

    /** Asks for the same proxy creator as {@code @Transactional} does, which needs no AspectJ. */
    static class AutoProxying implements ImportBeanDefinitionRegistrar {
        @Override
        public void registerBeanDefinitions(AnnotationMetadata metadata, BeanDefinitionRegistry registry) {
            AopConfigUtils.registerAutoProxyCreatorIfNecessary(registry);
        }
    }

    @Bean
    @Role(BeanDefinition.ROLE_INFRASTRUCTURE)
    static LimitAdvisor rateLimitAdvisor(Environment environment, ObjectProvider<MethodCalls> calls) {
        return new LimitAdvisor(environment, late(calls::getObject));
    }

    @Bean
    static ProxyCheck rateLimitProxyCheck() {
        return new ProxyCheck();
    }

    @Bean
    MethodCalls rateLimitMethodCalls(
            RuleRegistry registry,
            RateLimiter limiter,
            RateLimitProperties properties,
            ObjectProvider<CurrentRequest> request,
            ObjectProvider<RequestObserver> observers) {
        return new MethodCalls(
                registry,
                Limiter.of(limiter),
                properties.isShadow(),
                request.getIfAvailable(() -> CurrentRequest.NONE),
                late(() -> new RequestObservers(observers.orderedStream().toList(), new BeanFailures())));
    }

    /** Holds no lock while it makes beans, which a call from another thread during start-up could deadlock on. */
    private static <T> Supplier<T> late(Supplier<T> source) {
        AtomicReference<@Nullable T> known = new AtomicReference<>();
        return () -> {
            T value = known.get();
            if (value == null) {
                value = source.get();
                known.set(value);
            }
            return value;
        };
    }
}
