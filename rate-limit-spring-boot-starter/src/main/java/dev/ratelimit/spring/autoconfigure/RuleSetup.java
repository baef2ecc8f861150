package dev.ratelimit.spring.autoconfigure;

import dev.ratelimit.spring.internal.config.RuleRegistry;
import dev.ratelimit.spring.internal.properties.ActuatorPaths;
import dev.ratelimit.spring.internal.properties.DeclaredFields;
import dev.ratelimit.spring.internal.properties.RateLimitProperties;
import dev.ratelimit.spring.internal.web.route.PathCase;
import java.util.List;
import org.springframework.context.ApplicationContext;
import org.springframework.util.ClassUtils;
import org.springframework.util.StringUtils;

/** Hands the bound properties to the rule engine, with the defaults that depend on the application. */
final class RuleSetup {

    private RuleSetup() {}

    static RuleRegistry.Setup of(RateLimitProperties properties, ApplicationContext context) {
        return new RuleRegistry.Setup(
                DeclaredFields.section(properties, () -> excludedByDefault(context)),
                StringUtils.hasText(properties.getRulesFile()) ? properties.getRulesFile() : null,
                properties.isRulesFileStrict(),
                () -> isPresent("org.springframework.web.servlet.DispatcherServlet", context)
                        && PathCase.isIgnored(context));
    }

    private static List<String> excludedByDefault(ApplicationContext context) {
        return isPresent("org.springframework.boot.actuate.endpoint.annotation.Endpoint", context)
                ? ActuatorPaths.of(context.getEnvironment())
                : List.of();
    }

    private static boolean isPresent(String type, ApplicationContext context) {
        return ClassUtils.isPresent(type, context.getClassLoader());
    }
}
