package dev.ratelimit.spring.autoconfigure;

import dev.ratelimit.RateLimiter;
import dev.ratelimit.internal.fleet.Fleet;
import dev.ratelimit.internal.limiter.Limiter;
import dev.ratelimit.spring.internal.StartupWarnings;
import dev.ratelimit.spring.internal.aot.ConditionalOnSwitches;
import dev.ratelimit.spring.internal.aot.Switch;
import dev.ratelimit.spring.internal.compat.BootVersionCheck;
import dev.ratelimit.spring.internal.config.RuleRegistry;
import dev.ratelimit.spring.internal.health.HealthRegistrar;
import dev.ratelimit.spring.internal.health.LimiterHealth;
import dev.ratelimit.spring.internal.properties.RateLimitProperties;
import dev.ratelimit.spring.internal.usage.RestartWarnings;
import dev.ratelimit.spring.internal.usage.ThresholdPublisher;
import dev.ratelimit.spring.internal.web.flow.Exchanges;
import dev.ratelimit.spring.internal.web.usage.CallersLimits;
import dev.ratelimit.spring.internal.web.usage.UsageMapping;
import org.springframework.beans.factory.SmartInitializingSingleton;
import org.springframework.boot.autoconfigure.condition.ConditionalOnMissingBean;
import org.springframework.boot.autoconfigure.condition.ConditionalOnWebApplication;
import org.springframework.boot.context.properties.bind.Binder;
import org.springframework.context.ApplicationContext;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Condition;
import org.springframework.context.annotation.ConditionContext;
import org.springframework.context.annotation.Conditional;
import org.springframework.context.annotation.Configuration;
import org.springframework.context.annotation.Import;
import org.springframework.context.annotation.Lazy;
import org.springframework.core.type.AnnotatedTypeMetadata;
import org.springframework.util.StringUtils;

/** What billed quotas need besides the limiter: their events, the callers' own route, and word of a file that fails. */
@Configuration(proxyBeanMethods = false)
class UsageConfiguration {

    @Bean
    @Lazy(false)
    ThresholdPublisher rateLimitThresholdPublisher(
            RuleRegistry registry, RateLimiter limiter, ApplicationContext context) {
        ThresholdPublisher publisher = new ThresholdPublisher(registry, context);
        if (limiter instanceof Limiter ours) {
            ours.onThreshold(publisher::offer);
        }
        return publisher;
    }

    @Bean
    @ConditionalOnSwitches(Switch.LIMITING)
    SmartInitializingSingleton rateLimitRestartWarnings(
            RuleRegistry registry, RateLimiter limiter, RateLimitProperties properties, StartupWarnings all) {
        boolean fileIsNamed = StringUtils.hasText(properties.getMemory().getFile());
        return () -> registry.watch(rules -> RestartWarnings.check(rules, Limiter.of(limiter), fileIsNamed, all));
    }

    static final class OnMemoryFile implements Condition {
        @Override
        public boolean matches(ConditionContext context, AnnotatedTypeMetadata metadata) {
            return !Binder.get(context.getEnvironment())
                    .bind("rate-limit.memory.file", String.class)
                    .orElse("")
                    .isBlank();
        }
    }

    /** On Redis the same bean is already there. */
    @Configuration(proxyBeanMethods = false)
    @Conditional(OnMemoryFile.class)
    @ConditionalOnMissingBean(LimiterHealth.class)
    @Import(HealthRegistrar.class)
    static class FileHealth {

        @Bean
        LimiterHealth rateLimitFileHealth(RateLimiter limiter, RateLimitProperties properties, BootVersionCheck boot) {
            return new LimiterHealth(limiter, properties, boot);
        }
    }

    @Bean
    @ConditionalOnWebApplication(type = ConditionalOnWebApplication.Type.SERVLET)
    @ConditionalOnSwitches(Switch.LIMITING)
    SmartInitializingSingleton rateLimitUsagePath(
            RuleRegistry registry, RateLimiter limiter, ApplicationContext context) {
        UsageMapping mapping = new UsageMapping(
                context,
                () -> new CallersLimits(
                        context.getBean(Exchanges.class).readers(),
                        Limiter.of(limiter),
                        context.getBean(Fleet.class),
                        context.getEnvironment()),
                registry::current);
        return () -> registry.watch(rules -> {
            mapping.follow(rules.ruleSet().settings().usagePath());
            UsageMapping.warnOfUnshownQuotas(rules, context.getBean(StartupWarnings.class));
        });
    }
}
