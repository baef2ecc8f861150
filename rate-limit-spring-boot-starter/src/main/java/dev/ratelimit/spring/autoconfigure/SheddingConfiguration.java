package dev.ratelimit.spring.autoconfigure;

import dev.ratelimit.internal.shedding.LoadShedder;
import dev.ratelimit.spring.internal.StartupWarnings;
import dev.ratelimit.spring.internal.aot.ConditionalOnSwitches;
import dev.ratelimit.spring.internal.aot.Switch;
import dev.ratelimit.spring.internal.config.RuleRegistry;
import dev.ratelimit.spring.internal.config.RulesInForce;
import dev.ratelimit.spring.internal.properties.ActuatorPaths;
import dev.ratelimit.spring.internal.properties.RateLimitProperties;
import dev.ratelimit.spring.internal.properties.SheddingProperties;
import dev.ratelimit.spring.internal.web.shed.ServerThreads;
import dev.ratelimit.spring.internal.web.shed.Shedding;
import java.security.SecureRandom;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.springframework.beans.factory.ObjectProvider;
import org.springframework.beans.factory.SmartInitializingSingleton;
import org.springframework.context.ApplicationContext;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Configuration;

/** Sheds load where that is switched on, and says where settings or priorities have no effect. */
@Configuration(proxyBeanMethods = false)
@ConditionalOnSwitches(Switch.LIMITING)
class SheddingConfiguration {

    /** The property is read here and is no condition, so that an application that was built ahead of time can still change it. */
    @Bean
    @Nullable
    Shedding rateLimitShedding(
            RateLimitProperties properties, ObjectProvider<LoadShedder> own, ApplicationContext context) {
        SheddingProperties settings = properties.getShedding();
        if (!settings.isEnabled() || !context.containsBean("rateLimitFirstFilter")) {
            return null;
        }
        LoadShedder shedder = own.getIfAvailable(() -> new LoadShedder(
                System::nanoTime,
                ServerThreads.of(context),
                settings.isShadow() || properties.isShadow(),
                new SecureRandom().nextLong()));
        return new Shedding(shedder, ActuatorPaths.patternsOfAll(context.getEnvironment()));
    }

    @Bean
    SmartInitializingSingleton rateLimitSheddingWarnings(
            RateLimitProperties properties,
            ObjectProvider<Shedding> shedding,
            RuleRegistry registry,
            StartupWarnings warnings) {
        return () -> {
            SheddingProperties settings = properties.getShedding();
            if (settings.isEnabled() && shedding.getIfAvailable() == null) {
                warnings.add(
                        "rate-limit.shedding.enabled has no effect, since only a servlet application's requests can be shed");
            } else if (!settings.isEnabled()) {
                registry.watch(rules -> warnings.replace(SheddingConfiguration.class, withoutEffect(settings, rules)));
            }
        };
    }

    private static List<String> withoutEffect(SheddingProperties settings, RulesInForce rules) {
        Stream<String> priorities =
                rules.all().stream().filter(rule -> rule.priority() != null).map(rule -> "the priority of " + rule);
        return Stream.concat(settings.isShadow() ? Stream.of("rate-limit.shedding.shadow") : Stream.empty(), priorities)
                .limit(1)
                .map(subject -> subject
                        + " has no effect, since nothing is shed or counted; set rate-limit.shedding.enabled to true")
                .toList();
    }
}
