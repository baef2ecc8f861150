package dev.ratelimit.spring.autoconfigure;

import dev.ratelimit.RateLimiter;
import dev.ratelimit.internal.charge.Charging;
import dev.ratelimit.internal.fleet.Fleet;
import dev.ratelimit.internal.limiter.Limiter;
import dev.ratelimit.internal.template.Stage;
import dev.ratelimit.spring.internal.StartupWarnings;
import dev.ratelimit.spring.internal.aot.ConditionalOnSwitches;
import dev.ratelimit.spring.internal.aot.Switch;
import dev.ratelimit.spring.internal.compat.SecurityLogins;
import dev.ratelimit.spring.internal.compat.TomcatArrivals;
import dev.ratelimit.spring.internal.config.BeanFailures;
import dev.ratelimit.spring.internal.config.LimitProviders;
import dev.ratelimit.spring.internal.config.RuleRegistry;
import dev.ratelimit.spring.internal.properties.RateLimitProperties;
import dev.ratelimit.spring.internal.web.flow.ApplicationFilters;
import dev.ratelimit.spring.internal.web.flow.Exchanges;
import dev.ratelimit.spring.internal.web.flow.FirstFilter;
import dev.ratelimit.spring.internal.web.flow.HandlerCheck;
import dev.ratelimit.spring.internal.web.flow.HandlerCheckpoint;
import dev.ratelimit.spring.internal.web.flow.LastFilter;
import dev.ratelimit.spring.internal.web.flow.LateUserFilter;
import dev.ratelimit.spring.internal.web.flow.LateUserInterceptor;
import dev.ratelimit.spring.internal.web.flow.Refusals;
import dev.ratelimit.spring.internal.web.flow.ServletCalls;
import dev.ratelimit.spring.internal.web.flow.SheddingCheckpoint;
import dev.ratelimit.spring.internal.web.json.JsonBodies;
import dev.ratelimit.spring.internal.web.json.OtherConverters;
import dev.ratelimit.spring.internal.web.observe.RequestObserver;
import dev.ratelimit.spring.internal.web.observe.RequestObservers;
import dev.ratelimit.spring.internal.web.observe.TrafficWarnings;
import dev.ratelimit.spring.internal.web.observe.UnreachedRuleLog;
import dev.ratelimit.spring.internal.web.request.BodyBudget;
import dev.ratelimit.spring.internal.web.request.BodyFilter;
import dev.ratelimit.spring.internal.web.request.RequestReaders;
import dev.ratelimit.spring.internal.web.request.SecurityIdentities;
import dev.ratelimit.spring.internal.web.request.SecurityUsers;
import dev.ratelimit.spring.internal.web.request.Users;
import dev.ratelimit.spring.internal.web.response.LimitHeaders;
import dev.ratelimit.spring.internal.web.response.Rejections;
import dev.ratelimit.spring.internal.web.route.MvcRoutes;
import dev.ratelimit.spring.internal.web.route.PathWarnings;
import dev.ratelimit.spring.internal.web.route.Routes;
import dev.ratelimit.spring.internal.web.shed.Shedding;
import jakarta.servlet.DispatcherType;
import java.util.List;
import java.util.function.Supplier;
import org.springframework.beans.factory.ObjectProvider;
import org.springframework.beans.factory.SmartInitializingSingleton;
import org.springframework.beans.factory.config.ConfigurableListableBeanFactory;
import org.springframework.boot.autoconfigure.condition.ConditionalOnClass;
import org.springframework.boot.autoconfigure.condition.ConditionalOnWebApplication;
import org.springframework.boot.web.servlet.FilterRegistrationBean;
import org.springframework.context.ApplicationContext;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Configuration;
import org.springframework.core.Ordered;
import org.springframework.core.env.Environment;
import org.springframework.util.function.SingletonSupplier;
import org.springframework.web.servlet.config.annotation.InterceptorRegistry;
import org.springframework.web.servlet.config.annotation.WebMvcConfigurer;
import org.springframework.web.servlet.handler.MappedInterceptor;

/**
 * Puts the rules in front of a servlet application. The filters and the interceptor get what they need late,
 * because they are made before those beans.
 */
@Configuration(proxyBeanMethods = false)
@ConditionalOnWebApplication(type = ConditionalOnWebApplication.Type.SERVLET)
@ConditionalOnSwitches(Switch.LIMITING)
class ServletConfiguration {

    private static final int DEFAULT_SECURITY_ORDER = -100;

    static <T> Supplier<T> late(ObjectProvider<T> bean) {
        return SingletonSupplier.of(bean::getObject);
    }

    @Bean
    FilterRegistrationBean<FirstFilter> rateLimitFirstFilter(
            ObjectProvider<Exchanges> exchanges, Environment environment) {
        int security = environment.getProperty("spring.security.filter.order", Integer.class, DEFAULT_SECURITY_ORDER);
        FilterRegistrationBean<FirstFilter> registration =
                new FilterRegistrationBean<>(new FirstFilter(late(exchanges)));
        registration.setOrder(Math.max(Integer.MIN_VALUE + 1, security) - 1);
        registration.setDispatcherTypes(DispatcherType.REQUEST, DispatcherType.ASYNC, DispatcherType.ERROR);
        return registration;
    }

    /** A plain bean, since a registration of the lowest precedence would still precede the application's beans. */
    @Bean
    LastFilter rateLimitLastFilter() {
        return new LastFilter();
    }

    /** Matching after puts it behind even those filters that tie with it for the lowest precedence. */
    @Bean
    FilterRegistrationBean<LateUserFilter> rateLimitLateUserFilter(ObjectProvider<ApplicationFilters> filters) {
        FilterRegistrationBean<LateUserFilter> registration =
                new FilterRegistrationBean<>(new LateUserFilter(late(filters)));
        registration.setMatchAfter(true);
        return registration;
    }

    @Bean
    FilterRegistrationBean<BodyFilter> rateLimitBodyFilter(
            ObjectProvider<RuleRegistry> registry,
            ObjectProvider<JsonBodies> json,
            ObjectProvider<BodyBudget> budget,
            Environment environment) {
        return BodyFilter.registration(late(registry), WebSetup.maxFormBytes(environment), late(json), late(budget));
    }

    @Bean
    BodyBudget rateLimitBodyBudget(RateLimitProperties properties) {
        return new BodyBudget(WebSetup.maxBodyMemory(properties));
    }

    @Bean
    JsonBodies rateLimitJsonBodies(RateLimitProperties properties, ApplicationContext context) {
        return new JsonBodies(WebSetup.maxBodyBytes(properties), context);
    }

    @Bean
    UnreachedRuleLog rateLimitUnreachedRuleLog() {
        return new UnreachedRuleLog();
    }

    @Bean
    TrafficWarnings rateLimitTrafficWarnings(StartupWarnings warnings) {
        return new TrafficWarnings(warnings);
    }

    @Bean
    ServletCalls rateLimitServletCalls(ObjectProvider<Exchanges> exchanges) {
        return new ServletCalls(late(exchanges));
    }

    @Bean
    Exchanges rateLimitExchanges(
            RateLimitProperties properties,
            RuleRegistry registry,
            ApplicationFilters filters,
            RateLimiter limiter,
            LimitHeaders headers,
            Rejections rejections,
            ApplicationContext context) {
        BeanFailures failures = context.getBean(BeanFailures.class).apart();
        return new Exchanges(
                registry,
                Stage.of(!filters.mayAuthenticate()),
                Charging.consuming(Limiter.of(limiter))
                        .inShadow(properties.isShadow())
                        .steeredBy(context.getBean(Fleet.class)::ruleChanges)
                        .awaitingLogins(WebSetup.maxLoginWait(properties)),
                new RequestReaders(
                        WebSetup.clientAddresses(properties, context.getEnvironment()),
                        context.getBeanProvider(Users.class).getIfAvailable(Users::new),
                        context.getBeanProvider(Routes.class).getIfAvailable(() -> Routes.NONE),
                        context.getBean(LimitProviders.class),
                        failures),
                headers,
                rejections,
                new RequestObservers(
                        context.getBeanProvider(RequestObserver.class)
                                .orderedStream()
                                .toList(),
                        failures),
                context.getBeanProvider(Shedding.class).getIfAvailable());
    }

    /** Finds mistakes at start-up even where beans are lazy. */
    @Bean
    SmartInitializingSingleton rateLimitFilterStart(ApplicationContext context) {
        return () -> List.of(RuleRegistry.class, Exchanges.class, JsonBodies.class, BodyBudget.class)
                .forEach(context::getBean);
    }

    @Configuration(proxyBeanMethods = false)
    @ConditionalOnClass(name = "org.springframework.web.servlet.DispatcherServlet")
    static class Mvc {

        @Bean
        WebMvcConfigurer rateLimitLateUserInterceptor(ApplicationContext context, ObjectProvider<Exchanges> exchanges) {
            return new WebMvcConfigurer() {
                @Override
                public void addInterceptors(InterceptorRegistry registry) {
                    registry.addInterceptor(new LateUserInterceptor(context)).order(Ordered.LOWEST_PRECEDENCE);
                    registry.addInterceptor(new SheddingCheckpoint(late(exchanges), context, true))
                            .order(Ordered.LOWEST_PRECEDENCE);
                }
            };
        }

        @Bean
        Refusals rateLimitRefusals() {
            return new Refusals();
        }

        @Bean
        MappedInterceptor rateLimitRefusalInterceptor(Refusals refusals) {
            return new MappedInterceptor(null, refusals);
        }

        @Bean
        Routes rateLimitRoutes(ApplicationContext context) {
            return new MvcRoutes(context);
        }

        @Bean
        SmartInitializingSingleton rateLimitPathWarnings(
                RuleRegistry registry, StartupWarnings all, ApplicationContext context) {
            PathWarnings warnings = new PathWarnings(context, all);
            return () -> registry.watch(rules -> warnings.check(rules.ruleSet().rules()));
        }

        @Bean
        SmartInitializingSingleton rateLimitConverterWarnings(
                RuleRegistry registry, StartupWarnings all, ApplicationContext context) {
            return () -> registry.watch(new OtherConverters(context, all)::check);
        }

        /** Every handler mapping picks this kind of bean up, however the application has configured Spring MVC. */
        @Bean
        MappedInterceptor rateLimitInterceptor(ObjectProvider<Exchanges> exchanges) {
            return new MappedInterceptor(null, new HandlerCheckpoint(late(exchanges)));
        }

        /** Declared after the interceptor above, so that annotations are charged first. */
        @Bean
        MappedInterceptor rateLimitSheddingInterceptor(
                ObjectProvider<Exchanges> exchanges, ApplicationContext context) {
            return new MappedInterceptor(null, new SheddingCheckpoint(late(exchanges), context, false));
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
        SmartInitializingSingleton rateLimitSecurityLogins(ApplicationContext context) {
            return () -> SecurityLogins.watch(context, SecurityUsers::loginFailed);
        }

        @Bean
        SecurityUsers rateLimitSecurityUsers(SecurityIdentities identities) {
            return new SecurityUsers(identities);
        }
    }

    @Configuration(proxyBeanMethods = false)
    @ConditionalOnClass(name = "org.apache.catalina.Valve")
    static class Tomcat {

        @Bean
        TomcatArrivals rateLimitTomcatArrivals(RateLimitProperties properties, Environment environment) {
            boolean needed = !properties.getTrustedProxies().isEmpty()
                    || environment.getProperty("rate-limit.api.enabled", Boolean.class, false);
            return new TomcatArrivals(needed, properties.getClientIpHeader());
        }
    }
}
