package dev.ratelimit.spring.autoconfigure;

import dev.ratelimit.RateLimiter;
import dev.ratelimit.internal.limiter.Limiter;
import dev.ratelimit.internal.template.Stage;
import dev.ratelimit.spring.internal.config.RuleRegistry;
import dev.ratelimit.spring.internal.metrics.RateLimitMetrics;
import dev.ratelimit.spring.internal.properties.RateLimitProperties;
import dev.ratelimit.spring.internal.web.flow.AnnotationInterceptor;
import dev.ratelimit.spring.internal.web.flow.ApplicationFilters;
import dev.ratelimit.spring.internal.web.flow.Enforcer;
import dev.ratelimit.spring.internal.web.flow.FirstFilter;
import dev.ratelimit.spring.internal.web.flow.HandlerCheck;
import dev.ratelimit.spring.internal.web.flow.LastFilter;
import dev.ratelimit.spring.internal.web.flow.RejectionLog;
import dev.ratelimit.spring.internal.web.flow.RequestObserver;
import dev.ratelimit.spring.internal.web.flow.UnreachedRuleLog;
import dev.ratelimit.spring.internal.web.request.SecurityUsers;
import dev.ratelimit.spring.internal.web.request.TomcatArrivals;
import dev.ratelimit.spring.internal.web.request.Users;
import dev.ratelimit.spring.internal.web.response.LimitHeaders;
import dev.ratelimit.spring.internal.web.response.Rejections;
import io.micrometer.core.instrument.MeterRegistry;
import jakarta.servlet.DispatcherType;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.springframework.beans.factory.ObjectProvider;
import org.springframework.beans.factory.SmartInitializingSingleton;
import org.springframework.beans.factory.config.ConfigurableListableBeanFactory;
import org.springframework.boot.autoconfigure.condition.ConditionalOnClass;
import org.springframework.boot.autoconfigure.condition.ConditionalOnProperty;
import org.springframework.boot.autoconfigure.condition.ConditionalOnWebApplication;
import org.springframework.boot.web.servlet.FilterRegistrationBean;
import org.springframework.context.ApplicationContext;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Configuration;
import org.springframework.core.env.Environment;
import org.springframework.security.core.context.SecurityContextHolder;
import org.springframework.security.core.context.SecurityContextHolderStrategy;
import org.springframework.util.function.SingletonSupplier;
import org.springframework.web.servlet.handler.MappedInterceptor;

/**
 * Puts the rules in front of a servlet application. The filters and the interceptor get the {@link Enforcer} late,
 * because they are made before the beans that it needs.
 */
@Configuration(proxyBeanMethods = false)
@ConditionalOnWebApplication(type = ConditionalOnWebApplication.Type.SERVLET)
@ConditionalOnProperty(name = "rate-limit.enabled", matchIfMissing = true)
class ServletConfiguration {

    private static final int DEFAULT_SECURITY_ORDER = -100;

    private static Supplier<Enforcer> late(ObjectProvider<Enforcer> enforcer) {
        return SingletonSupplier.of(enforcer::getObject);
    }

    @Bean
    FilterRegistrationBean<FirstFilter> rateLimitFirstFilter(
            ObjectProvider<Enforcer> enforcer, Environment environment) {
        int security = environment.getProperty("spring.security.filter.order", Integer.class, DEFAULT_SECURITY_ORDER);
        FilterRegistrationBean<FirstFilter> registration =
                new FilterRegistrationBean<>(new FirstFilter(late(enforcer)));
        registration.setOrder(Math.max(Integer.MIN_VALUE + 1, security) - 1);
        registration.setDispatcherTypes(DispatcherType.REQUEST, DispatcherType.ERROR);
        return registration;
    }

    /** A plain bean, since a registration of the lowest precedence would still precede the application's beans. */
    @Bean
    LastFilter rateLimitLastFilter() {
        return new LastFilter();
    }

    @Bean
    UnreachedRuleLog rateLimitUnreachedRuleLog() {
        return new UnreachedRuleLog();
    }

    @Bean
    RejectionLog rateLimitRejectionLog() {
        return new RejectionLog();
    }

    @Bean
    Enforcer rateLimitEnforcer(
            RateLimitProperties properties,
            RuleRegistry registry,
            RateLimiter rateLimiter,
            ApplicationFilters filters,
            LimitHeaders headers,
            Rejections rejections,
            ApplicationContext context) {
        Limiter limiter = Limiter.of(rateLimiter);
        Environment environment = context.getEnvironment();
        return new Enforcer(
                registry,
                limiter,
                WebSetup.clientAddresses(properties, environment),
                context.getBeanProvider(Users.class).getIfAvailable(Users::new),
                headers,
                rejections,
                context.getBeanProvider(RequestObserver.class).orderedStream().toList(),
                new Enforcer.Options(
                        properties.isShadow(),
                        Stage.of(!filters.mayAuthenticate()),
                        WebSetup.maxFormBytes(environment)));
    }

    /** Finds mistakes at start-up even where beans are lazy. */
    @Bean
    SmartInitializingSingleton rateLimitEnforcerStart(ObjectProvider<Enforcer> enforcer) {
        return enforcer::getObject;
    }

    @Configuration(proxyBeanMethods = false)
    @ConditionalOnClass(name = "org.springframework.web.servlet.DispatcherServlet")
    static class Mvc {

        /** Every handler mapping picks this kind of bean up, however the application has configured Spring MVC. */
        @Bean
        MappedInterceptor rateLimitInterceptor(ObjectProvider<Enforcer> enforcer) {
            return new MappedInterceptor(null, new AnnotationInterceptor(late(enforcer)));
        }

        @Bean
        SmartInitializingSingleton rateLimitHandlerCheck(RuleRegistry registry, ConfigurableListableBeanFactory beans) {
            return () -> HandlerCheck.run(registry.current().annotations(), beans);
        }
    }

    @Configuration(proxyBeanMethods = false)
    @ConditionalOnClass(name = "org.springframework.security.web.SecurityFilterChain")
    static class Security {

        @Bean
        SecurityUsers rateLimitSecurityUsers(ObjectProvider<SecurityContextHolderStrategy> strategies) {
            SecurityContextHolderStrategy own = strategies.getIfUnique();
            return new SecurityUsers(own == null ? SecurityContextHolder::getContextHolderStrategy : () -> own);
        }
    }

    @Configuration(proxyBeanMethods = false)
    @ConditionalOnClass(name = "org.apache.catalina.Valve")
    static class Tomcat {

        @Bean
        TomcatArrivals rateLimitTomcatArrivals(RateLimitProperties properties) {
            return new TomcatArrivals(properties.getTrustedProxies(), properties.getClientIpHeader());
        }
    }

    @Configuration(proxyBeanMethods = false)
    @ConditionalOnClass(name = "io.micrometer.core.instrument.MeterRegistry")
    static class Metrics {

        /** The registry is looked up, not made a condition, since its auto-configuration moved in Boot 4. */
        @Bean
        @Nullable
        RateLimitMetrics rateLimitMetrics(
                ObjectProvider<MeterRegistry> registries, RateLimitProperties properties, RateLimiter limiter) {
            MeterRegistry meters = registries.getIfUnique();
            RateLimitProperties.Metrics settings = properties.getMetrics();
            return meters == null
                    ? null
                    : new RateLimitMetrics(meters, settings.getPrefix(), settings.getTags(), Limiter.of(limiter));
        }

        @Bean
        SmartInitializingSingleton rateLimitRuleMeters(
                ObjectProvider<RateLimitMetrics> metrics, RuleRegistry registry) {
            return () -> metrics.ifAvailable(meters -> registry.watch(rules -> meters.track(rules.all())));
        }
    }
}
