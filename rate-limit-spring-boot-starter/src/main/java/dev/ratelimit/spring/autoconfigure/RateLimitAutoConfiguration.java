package dev.ratelimit.spring.autoconfigure;

import dev.ratelimit.RateLimiter;
import dev.ratelimit.internal.fleet.Fleet;
import dev.ratelimit.internal.fleet.RuleChanges;
import dev.ratelimit.internal.limiter.Limiter;
import dev.ratelimit.spring.OutboundLimits;
import dev.ratelimit.spring.RateLimitBuckets;
import dev.ratelimit.spring.internal.InvalidConfigurationException;
import dev.ratelimit.spring.internal.StartupWarnings;
import dev.ratelimit.spring.internal.aot.AotPhase;
import dev.ratelimit.spring.internal.aot.ConditionalOnSwitches;
import dev.ratelimit.spring.internal.aot.Switch;
import dev.ratelimit.spring.internal.aot.SwitchedBeans;
import dev.ratelimit.spring.internal.compat.Assumptions;
import dev.ratelimit.spring.internal.compat.BootVersionCheck;
import dev.ratelimit.spring.internal.config.BeanFailures;
import dev.ratelimit.spring.internal.config.LenientRebinding;
import dev.ratelimit.spring.internal.config.LimitProviders;
import dev.ratelimit.spring.internal.config.NamedBuckets;
import dev.ratelimit.spring.internal.config.RuleRefresh;
import dev.ratelimit.spring.internal.config.RuleRegistry;
import dev.ratelimit.spring.internal.config.RulesInForce;
import dev.ratelimit.spring.internal.config.UnknownKeyCheck;
import dev.ratelimit.spring.internal.outbound.OutboundInterceptors;
import dev.ratelimit.spring.internal.outbound.OutboundRules;
import dev.ratelimit.spring.internal.properties.RateLimitProperties;
import dev.ratelimit.spring.internal.web.flow.RequestLimitsResolver;
import dev.ratelimit.spring.internal.web.observe.RequestObserver;
import java.time.Clock;
import java.util.List;
import java.util.Optional;
import org.springframework.beans.factory.ObjectProvider;
import org.springframework.beans.factory.SmartInitializingSingleton;
import org.springframework.beans.factory.config.BeanFactoryPostProcessor;
import org.springframework.boot.SpringBootVersion;
import org.springframework.boot.autoconfigure.AutoConfiguration;
import org.springframework.boot.autoconfigure.condition.ConditionalOnClass;
import org.springframework.boot.autoconfigure.condition.ConditionalOnMissingBean;
import org.springframework.boot.autoconfigure.condition.ConditionalOnWebApplication;
import org.springframework.boot.context.properties.EnableConfigurationProperties;
import org.springframework.context.ApplicationContext;
import org.springframework.context.ConfigurableApplicationContext;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Configuration;
import org.springframework.context.annotation.Import;
import org.springframework.context.annotation.Lazy;
import org.springframework.core.env.Environment;

/**
 * Provides the limiter, loads the rules and puts them in front of a servlet application. With {@code
 * rate-limit.enabled=false} no request is limited, but the beans that application code may inject remain.
 */
@AutoConfiguration
@EnableConfigurationProperties(RateLimitProperties.class)
@Import({
    ServletConfiguration.class,
    RejectionConfiguration.class,
    MethodConfiguration.class,
    ObserverConfiguration.class,
    UsageConfiguration.class,
    FleetConfiguration.class,
    SheddingConfiguration.class,
    OpenApiConfiguration.class
})
public final class RateLimitAutoConfiguration {

    RateLimitAutoConfiguration() {}

    @Bean
    static SwitchedBeans rateLimitSwitchedBeans(Environment environment) {
        return new SwitchedBeans(environment);
    }

    @Bean
    @ConditionalOnMissingBean
    static BootVersionCheck rateLimitBootVersionCheck() {
        return new BootVersionCheck(SpringBootVersion.getVersion());
    }

    @Bean
    static ImportedClock rateLimitImportedClock() {
        return new ImportedClock();
    }

    @Bean
    StartupWarnings rateLimitStartupWarnings() {
        return new StartupWarnings();
    }

    @Bean
    @ConditionalOnSwitches(Switch.LIMITING)
    SmartInitializingSingleton rateLimitAssumptionCheck(StartupWarnings warnings, ApplicationContext context) {
        return () -> Assumptions.warnings(context.getClassLoader(), context.containsBean("rateLimitFirstFilter"))
                .forEach(warnings::add);
    }

    /** Runs before binding, whose own messages for some of these mistakes do not name the cause. */
    @Bean
    @ConditionalOnSwitches(Switch.LIMITING)
    static BeanFactoryPostProcessor rateLimitUnknownKeyCheck(Environment environment) {
        return beans -> {
            if (!AotPhase.isBuilding()) {
                UnknownKeyCheck.run(environment);
            }
        };
    }

    @Bean
    @ConditionalOnMissingBean
    RateLimiter rateLimitMemoryLimiter(RateLimitProperties properties, ObjectProvider<Clock> clocks) {
        return MemorySetup.build(properties, clocks);
    }

    @Bean
    RuleRegistry rateLimitRuleRegistry(
            RateLimitProperties properties, OutboundRules outbound, ConfigurableApplicationContext context) {
        return new RuleRegistry(context, RuleSetup.of(properties, context), outbound.all());
    }

    /** A misspelt field is looked for even where nothing else is limited, since these limits still hold. */
    @Bean
    @Lazy(false)
    OutboundRules rateLimitOutboundRules(RateLimitProperties properties, Environment environment) {
        InvalidConfigurationException.throwIfAny(
                properties.isEnabled() ? List.of() : UnknownKeyCheck.findInOutbound(environment));
        return new OutboundRules(properties);
    }

    @Bean
    @ConditionalOnMissingBean
    OutboundLimits rateLimitOutboundLimits(
            OutboundRules rules, RateLimiter limiter, ObjectProvider<RequestObserver> observers) {
        return new OutboundInterceptors(rules, Limiter.of(limiter), MethodConfiguration.observerOf(observers));
    }

    @Bean
    @ConditionalOnSwitches(Switch.LIMITING)
    SmartInitializingSingleton rateLimitRuleLoading(RuleRegistry registry) {
        return registry::current;
    }

    @Bean
    BeanFailures rateLimitBeanFailures() {
        return new BeanFailures();
    }

    @Bean
    LimitProviders rateLimitProviders(
            RateLimiter limiter, ObjectProvider<RequestObserver> observers, BeanFailures failures) {
        return new LimitProviders(
                () -> Limiter.of(limiter).now(), MethodConfiguration.observerOf(observers), failures.apart());
    }

    @Bean
    @ConditionalOnMissingBean
    RateLimitBuckets rateLimitBuckets(RuleRegistry registry, RateLimiter limiter, ObjectProvider<Fleet> fleet) {
        return new NamedBuckets(
                registry,
                limiter,
                () -> Optional.ofNullable(fleet.getIfAvailable())
                        .map(Fleet::ruleChanges)
                        .orElse(RuleChanges.NONE));
    }

    @Bean
    @ConditionalOnSwitches(Switch.LIMITING)
    @ConditionalOnWebApplication(type = ConditionalOnWebApplication.Type.REACTIVE)
    SmartInitializingSingleton rateLimitReactiveCheck(RuleRegistry registry) {
        return () -> {
            RulesInForce rules = registry.current();
            if (!rules.ruleSet().rules().isEmpty() || rules.annotations().limitsHandlers()) {
                throw new InvalidConfigurationException(
                        List.of(
                                "rules and @RateLimited handlers need a servlet application, and"
                                        + " would do nothing in this reactive one; annotate a service, or use the RateLimiter bean"));
            }
        };
    }

    @Configuration(proxyBeanMethods = false)
    @ConditionalOnClass(name = RuleRefresh.ENVIRONMENT_CHANGED)
    @ConditionalOnSwitches(Switch.LIMITING)
    static class CloudRefresh {

        @Bean
        static LenientRebinding rateLimitLenientRebinding() {
            return new LenientRebinding();
        }

        @Bean
        @Lazy(false)
        RuleRefresh rateLimitRuleRefresh(
                ObjectProvider<RuleRegistry> registry, ConfigurableApplicationContext context) {
            return new RuleRefresh(
                    registry::getObject, context.getEnvironment(), properties -> RuleSetup.of(properties, context));
        }
    }

    @Configuration(proxyBeanMethods = false)
    @ConditionalOnClass(name = "org.springframework.web.servlet.DispatcherServlet")
    static class HandlerArguments {

        @Bean
        RequestLimitsResolver rateLimitArgumentResolver() {
            return new RequestLimitsResolver();
        }
    }
}
