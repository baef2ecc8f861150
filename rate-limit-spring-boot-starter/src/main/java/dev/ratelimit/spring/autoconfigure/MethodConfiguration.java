package dev.ratelimit.spring.autoconfigure;

import dev.ratelimit.RateLimiter;
import dev.ratelimit.internal.charge.ChargeObserver;
import dev.ratelimit.internal.charge.Charging;
import dev.ratelimit.internal.fleet.Fleet;
import dev.ratelimit.internal.limiter.Limiter;
import dev.ratelimit.spring.internal.StartupWarnings;
import dev.ratelimit.spring.internal.aot.ConditionalOnSwitches;
import dev.ratelimit.spring.internal.aot.Switch;
import dev.ratelimit.spring.internal.config.BeanFailures;
import dev.ratelimit.spring.internal.config.LimitProviders;
import dev.ratelimit.spring.internal.config.RuleRegistry;
import dev.ratelimit.spring.internal.method.ChildContexts;
import dev.ratelimit.spring.internal.method.ControllerProxies;
import dev.ratelimit.spring.internal.method.CurrentRequest;
import dev.ratelimit.spring.internal.method.CurrentUser;
import dev.ratelimit.spring.internal.method.LimitInterceptor;
import dev.ratelimit.spring.internal.method.MethodCalls;
import dev.ratelimit.spring.internal.method.MethodWarnings;
import dev.ratelimit.spring.internal.method.ProxyCheck;
import dev.ratelimit.spring.internal.method.RegistryClients;
import dev.ratelimit.spring.internal.method.ThreadHandOvers;
import dev.ratelimit.spring.internal.properties.RateLimitProperties;
import dev.ratelimit.spring.internal.web.observe.RequestObserver;
import dev.ratelimit.spring.internal.web.observe.RequestObservers;
import dev.ratelimit.spring.internal.web.request.SecurityIdentities;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.springframework.aop.Advisor;
import org.springframework.aop.config.AopConfigUtils;
import org.springframework.beans.factory.ObjectProvider;
import org.springframework.beans.factory.SmartInitializingSingleton;
import org.springframework.beans.factory.config.BeanDefinition;
import org.springframework.beans.factory.config.ConfigurableListableBeanFactory;
import org.springframework.beans.factory.support.BeanDefinitionRegistry;
import org.springframework.boot.autoconfigure.condition.ConditionalOnClass;
import org.springframework.context.ApplicationContext;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Configuration;
import org.springframework.context.annotation.Import;
import org.springframework.context.annotation.ImportBeanDefinitionRegistrar;
import org.springframework.context.annotation.Role;
import org.springframework.core.env.Environment;
import org.springframework.core.type.AnnotationMetadata;
import org.springframework.security.core.context.SecurityContextHolder;
import org.springframework.security.core.context.SecurityContextHolderStrategy;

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
    static LimitInterceptor rateLimitMethodInterceptor(Environment environment, ObjectProvider<MethodCalls> calls) {
        return new LimitInterceptor(environment, late(calls::getObject));
    }

    @Bean
    @Role(BeanDefinition.ROLE_INFRASTRUCTURE)
    static Advisor rateLimitAdvisor(LimitInterceptor limits) {
        return limits.advisor(false);
    }

    @Bean
    @Role(BeanDefinition.ROLE_INFRASTRUCTURE)
    static Advisor rateLimitWaitingAdvisor(LimitInterceptor limits) {
        return limits.advisor(true);
    }

    @Bean
    static ThreadHandOvers rateLimitThreadHandOvers(LimitInterceptor limits) {
        return new ThreadHandOvers(limits);
    }

    @Bean
    static ControllerProxies rateLimitControllerProxies(
            LimitInterceptor limits, ConfigurableListableBeanFactory beans) {
        return new ControllerProxies(limits, beans);
    }

    @Bean
    static RegistryClients rateLimitRegistryClients(LimitInterceptor limits) {
        return new RegistryClients(limits);
    }

    @Bean
    ChildContexts rateLimitChildContexts(ApplicationContext context) {
        return new ChildContexts(context);
    }

    @Bean
    MethodWarnings rateLimitMethodWarnings(StartupWarnings warnings) {
        return new MethodWarnings(warnings);
    }

    @Bean
    SmartInitializingSingleton rateLimitMethodCheck(MethodWarnings warnings, RuleRegistry registry) {
        return () -> warnings.atStart(registry.current().annotations());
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
            ObjectProvider<CurrentUser> user,
            MethodWarnings warnings,
            LimitProviders providers,
            Fleet fleet,
            ObjectProvider<RequestObserver> observers) {
        return new MethodCalls(
                registry,
                Limiter.of(limiter),
                Charging.consuming(Limiter.of(limiter))
                        .inShadow(properties.isShadow())
                        .steeredBy(fleet::ruleChanges),
                new MethodCalls.Surroundings(
                        request.getIfAvailable(() -> CurrentRequest.NONE),
                        user.getIfAvailable(() -> CurrentUser.NONE),
                        warnings,
                        providers,
                        observerOf(observers)));
    }

    static Supplier<ChargeObserver> observerOf(ObjectProvider<RequestObserver> observers) {
        return late(() -> new RequestObservers(observers.orderedStream().toList(), new BeanFailures()));
    }

    @Configuration(proxyBeanMethods = false)
    @ConditionalOnClass(name = "org.springframework.security.core.context.SecurityContextHolder")
    static class Security {

        @Bean
        SecurityIdentities rateLimitSecurityIdentities(ObjectProvider<SecurityContextHolderStrategy> strategies) {
            SecurityContextHolderStrategy own = strategies.getIfUnique();
            return new SecurityIdentities(own == null ? SecurityContextHolder::getContextHolderStrategy : () -> own);
        }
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
