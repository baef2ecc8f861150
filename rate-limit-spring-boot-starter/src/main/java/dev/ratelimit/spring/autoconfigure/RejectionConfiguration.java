package dev.ratelimit.spring.autoconfigure;

import dev.ratelimit.RateLimiter;
import dev.ratelimit.internal.limiter.Limiter;
import dev.ratelimit.spring.RejectionHandler;
import dev.ratelimit.spring.internal.config.BeanFailures;
import dev.ratelimit.spring.internal.properties.RateLimitProperties;
import dev.ratelimit.spring.internal.web.flow.ApplicationFilters;
import dev.ratelimit.spring.internal.web.response.CorsHeaders;
import dev.ratelimit.spring.internal.web.response.ExceededExceptionResolver;
import dev.ratelimit.spring.internal.web.response.LimitHeaders;
import dev.ratelimit.spring.internal.web.response.MvcCors;
import dev.ratelimit.spring.internal.web.response.MvcExceptionHandlers;
import dev.ratelimit.spring.internal.web.response.RejectionPages;
import dev.ratelimit.spring.internal.web.response.Rejections;
import dev.ratelimit.spring.internal.web.response.SecurityCors;
import dev.ratelimit.spring.internal.web.response.Verdicts;
import dev.ratelimit.spring.internal.web.route.HandlerLookUps;
import dev.ratelimit.spring.internal.web.route.MvcRoutes;
import dev.ratelimit.spring.internal.web.route.Routes;
import org.springframework.beans.factory.ListableBeanFactory;
import org.springframework.beans.factory.ObjectProvider;
import org.springframework.boot.autoconfigure.condition.ConditionalOnClass;
import org.springframework.boot.autoconfigure.condition.ConditionalOnWebApplication;
import org.springframework.context.ApplicationContext;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Configuration;
import org.springframework.context.annotation.Lazy;
import org.springframework.core.annotation.Order;
import org.springframework.security.web.SecurityFilterChain;
import org.springframework.util.function.SingletonSupplier;
import org.springframework.web.servlet.HandlerMapping;

/**
 * What writes a 429. Application code can throw one even where rules are switched off, so these beans are always there,
 * but lazy.
 */
@Configuration(proxyBeanMethods = false)
@ConditionalOnWebApplication(type = ConditionalOnWebApplication.Type.SERVLET)
class RejectionConfiguration {

    @Bean
    @Lazy
    @Order(1)
    ApplicationFilters rateLimitApplicationFilters(ListableBeanFactory beans) {
        return new ApplicationFilters(beans);
    }

    @Bean
    @Lazy
    LimitHeaders rateLimitHeaders(RateLimitProperties properties, RateLimiter limiter) {
        return new LimitHeaders(WebSetup.headerStyles(properties), Limiter.of(limiter)::now);
    }

    @Bean
    @Lazy
    Rejections rateLimitRejections(
            LimitHeaders headers,
            ObjectProvider<CorsHeaders.Finder> corsFinders,
            ObjectProvider<RejectionHandler> handlers,
            ObjectProvider<Rejections.ExceptionHandlers> exceptionHandlers,
            RateLimitProperties properties,
            RateLimiter limiter,
            ApplicationContext context) {
        CorsHeaders cors = new CorsHeaders(corsFinders.orderedStream().toList());
        return new Rejections(
                headers,
                cors,
                new RejectionPages(context),
                handlers.getIfAvailable(),
                properties.isUseExceptionHandlers() ? exceptionHandlers.getIfAvailable() : null,
                Limiter.of(limiter)::now,
                new Verdicts(SingletonSupplier.of(() -> context.getBeanProvider(Verdicts.Listener.class).stream()
                        .toList())),
                context.getBean(BeanFailures.class).apart());
    }

    @Configuration(proxyBeanMethods = false)
    @ConditionalOnClass(name = "org.springframework.web.servlet.DispatcherServlet")
    static class Mvc {

        @Bean
        ExceededExceptionResolver rateLimitExceptionResolver(
                ObjectProvider<Rejections> rejections, ApplicationContext context) {
            return new ExceededExceptionResolver(SingletonSupplier.of(rejections::getObject), context);
        }

        @Bean
        @Lazy
        MvcExceptionHandlers rateLimitExceptionHandlers(
                ExceededExceptionResolver thrown, ObjectProvider<Routes> routes, ApplicationContext context) {
            return new MvcExceptionHandlers(thrown, routes.getIfAvailable(() -> new MvcRoutes(context)), context);
        }

        @Bean
        @Lazy
        @Order(2)
        MvcCors rateLimitMvcCors(ObjectProvider<HandlerMapping> mappings, ApplicationContext context) {
            return new MvcCors(mappings.orderedStream().toList(), new HandlerLookUps(context));
        }
    }

    @Configuration(proxyBeanMethods = false)
    @ConditionalOnClass(name = "org.springframework.security.web.SecurityFilterChain")
    static class Security {

        @Bean
        @Lazy
        @Order(0)
        SecurityCors rateLimitSecurityCors(ObjectProvider<SecurityFilterChain> chains) {
            return new SecurityCors(chains.orderedStream().toList());
        }
    }
}
