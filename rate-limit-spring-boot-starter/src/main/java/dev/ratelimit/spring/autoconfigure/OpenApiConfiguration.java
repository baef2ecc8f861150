package dev.ratelimit.spring.autoconfigure;

import dev.ratelimit.spring.internal.aot.ConditionalOnSwitches;
import dev.ratelimit.spring.internal.aot.Switch;
import dev.ratelimit.spring.internal.config.RuleRegistry;
import dev.ratelimit.spring.internal.openapi.LimitedOperations;
import dev.ratelimit.spring.internal.properties.DispatcherPath;
import dev.ratelimit.spring.internal.properties.RateLimitProperties;
import dev.ratelimit.spring.internal.web.response.LimitHeaders;
import org.springframework.beans.factory.ObjectProvider;
import org.springframework.boot.autoconfigure.condition.ConditionalOnClass;
import org.springframework.boot.autoconfigure.condition.ConditionalOnWebApplication;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Configuration;
import org.springframework.core.env.Environment;

/** Adds to springdoc's document, where the application has one. */
@Configuration(proxyBeanMethods = false)
@ConditionalOnWebApplication(type = ConditionalOnWebApplication.Type.SERVLET)
@ConditionalOnClass(
        name = {
            "org.springdoc.core.customizers.GlobalOperationCustomizer",
            "org.springframework.web.servlet.DispatcherServlet"
        })
class OpenApiConfiguration {

    OpenApiConfiguration() {
        LimitedOperations.hideRequestLimits();
    }

    @Bean
    @ConditionalOnSwitches(Switch.LIMITING)
    LimitedOperations rateLimitOpenApi(
            RuleRegistry registry,
            RateLimitProperties properties,
            ObjectProvider<LimitHeaders> headers,
            Environment environment) {
        return new LimitedOperations(
                registry, headers::getObject, properties.isShadow(), DispatcherPath.of(environment));
    }
}
