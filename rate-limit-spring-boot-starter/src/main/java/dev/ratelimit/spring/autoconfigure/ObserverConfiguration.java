package dev.ratelimit.spring.autoconfigure;

import dev.ratelimit.RateLimiter;
import dev.ratelimit.internal.limiter.Limiter;
import dev.ratelimit.spring.internal.aot.ConditionalOnSwitches;
import dev.ratelimit.spring.internal.aot.Switch;
import dev.ratelimit.spring.internal.config.BeanFailures;
import dev.ratelimit.spring.internal.config.RuleRegistry;
import dev.ratelimit.spring.internal.metrics.RateLimitMetrics;
import dev.ratelimit.spring.internal.properties.RateLimitProperties;
import dev.ratelimit.spring.internal.web.observe.RejectionLog;
import dev.ratelimit.spring.internal.web.shed.Shedding;
import io.micrometer.core.instrument.MeterRegistry;
import org.jspecify.annotations.Nullable;
import org.springframework.beans.factory.ObjectProvider;
import org.springframework.beans.factory.SmartInitializingSingleton;
import org.springframework.boot.autoconfigure.condition.ConditionalOnClass;
import org.springframework.context.ApplicationContext;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Configuration;
import org.springframework.web.context.WebApplicationContext;

/** Logs and counts what becomes of requests and calls. An application that limits neither has no meters. */
@Configuration(proxyBeanMethods = false)
@ConditionalOnSwitches(Switch.LIMITING)
class ObserverConfiguration {

    @Bean
    RejectionLog rateLimitRejectionLog(RateLimitProperties properties) {
        return new RejectionLog(properties.isShadow());
    }

    @Configuration(proxyBeanMethods = false)
    @ConditionalOnClass(name = "io.micrometer.core.instrument.MeterRegistry")
    static class Metrics {

        /** The registry is looked up, not made a condition, since its auto-configuration moved in Boot 4. */
        @Bean
        @Nullable
        RateLimitMetrics rateLimitMetrics(
                ObjectProvider<MeterRegistry> registries,
                RateLimitProperties properties,
                RateLimiter limiter,
                ApplicationContext context) {
            if (!(context instanceof WebApplicationContext)
                    && properties.getOutbound().isEmpty()
                    && context.getBean(RuleRegistry.class)
                            .current()
                            .annotations()
                            .isEmpty()) {
                return null;
            }
            MeterRegistry meters = registries.getIfUnique();
            RateLimitProperties.Metrics settings = properties.getMetrics();
            return meters == null
                    ? null
                    : new RateLimitMetrics(
                            meters,
                            settings.getPrefix(),
                            settings.getTags(),
                            Limiter.of(limiter),
                            properties.isShadow());
        }

        @Bean
        SmartInitializingSingleton rateLimitRuleMeters(
                ObjectProvider<RateLimitMetrics> metrics,
                RuleRegistry registry,
                BeanFailures failures,
                ObjectProvider<Shedding> shedding) {
            return () -> metrics.ifAvailable(meters -> {
                meters.watch(registry, failures);
                shedding.ifAvailable(on -> meters.watch(on.shedder()));
            });
        }
    }
}
