package dev.ratelimit.spring.autoconfigure;

import dev.ratelimit.spring.internal.config.DeclaredFields;
import dev.ratelimit.spring.internal.config.RuleRegistry;
import dev.ratelimit.spring.internal.properties.RateLimitProperties;
import dev.ratelimit.spring.internal.web.route.PathCase;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.springframework.context.ApplicationContext;
import org.springframework.util.ClassUtils;
import org.springframework.util.StringUtils;

/** Hands the bound properties to the rule engine, with the defaults that depend on the application. */
final class RuleSetup {

    private RuleSetup() {}

    static RuleRegistry.Setup of(RateLimitProperties properties, ApplicationContext context) {
        Map<String, Object> policies = new LinkedHashMap<>();
        properties.getPolicies().forEach((name, policy) -> policies.put(name, DeclaredFields.of(policy)));
        Map<String, @Nullable Object> section = new LinkedHashMap<>();
        section.put(
                "rules", properties.getRules().stream().map(DeclaredFields::of).toList());
        section.put("policies", policies);
        section.put("signatures", properties.getSignatures());
        section.put("credential-names", properties.getCredentialNames());
        section.put("multiplier", properties.getMultiplier());
        section.put("zone", properties.getZone());
        section.put("ipv6-prefix", properties.getIpv6Prefix());
        section.put(
                "exclude-paths",
                Objects.requireNonNullElseGet(properties.getExcludePaths(), () -> ActuatorPaths.of(context)));
        section.values().removeIf(Objects::isNull);
        return new RuleRegistry.Setup(
                section,
                StringUtils.hasText(properties.getRulesFile()) ? properties.getRulesFile() : null,
                properties.isRulesFileStrict(),
                () -> isPresent("org.springframework.web.servlet.DispatcherServlet", context)
                        && PathCase.isIgnored(context));
    }

    private static boolean isPresent(String type, ApplicationContext context) {
        return ClassUtils.isPresent(type, context.getClassLoader());
    }
}
