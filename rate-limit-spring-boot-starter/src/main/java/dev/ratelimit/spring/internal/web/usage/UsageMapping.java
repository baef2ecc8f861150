package dev.ratelimit.spring.internal.web.usage;

import dev.ratelimit.Limit;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.rule.UsagePath;
import dev.ratelimit.spring.internal.InvalidConfigurationException;
import dev.ratelimit.spring.internal.StartupWarnings;
import dev.ratelimit.spring.internal.config.RulesInForce;
import dev.ratelimit.spring.internal.properties.DispatcherPath;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletResponse;
import java.util.List;
import java.util.Objects;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.springframework.context.ApplicationContext;
import org.springframework.util.ClassUtils;
import org.springframework.web.bind.annotation.RequestMethod;
import org.springframework.web.servlet.mvc.method.RequestMappingInfo;
import org.springframework.web.servlet.mvc.method.annotation.RequestMappingHandlerMapping;

/**
 * Maps the usage path as one more handler of Spring MVC. So it stands behind the application's filters and interceptors,
 * whichever of them verifies the caller, and has its CORS settings.
 */
public final class UsageMapping {

    private static final String MAPPING = "requestMappingHandlerMapping";

    private final ApplicationContext context;
    private final Supplier<CallersLimits> limits;
    private final Supplier<RulesInForce> rules;

    private @Nullable String mapped;
    private Runnable unmap = () -> {};

    public UsageMapping(ApplicationContext context, Supplier<CallersLimits> limits, Supplier<RulesInForce> rules) {
        this.context = context;
        this.limits = limits;
        this.rules = rules;
    }

    /** Maps the path that is in force, if any, in place of the one before. */
    public void follow(@Nullable UsagePath usage) {
        String path = usage == null ? null : usage.path();
        if (Objects.equals(path, mapped)) {
            return;
        }
        Runnable unmapNew = path == null ? () -> {} : map(path);
        unmap.run();
        unmap = unmapNew;
        mapped = path;
    }

    private Runnable map(String path) {
        String dispatcher = DispatcherPath.of(context.getEnvironment());
        if (!context.containsBean(MAPPING)) {
            throw invalid("it needs Spring MVC, which this application does not have");
        }
        if (!path.startsWith(dispatcher + "/")) {
            throw invalid("it must start with " + dispatcher + "/, where spring.mvc.servlet.path puts Spring MVC");
        }
        return Mvc.register(context, path.substring(dispatcher.length()), new UsageHandler(limits.get(), rules));
    }

    private static InvalidConfigurationException invalid(String message) {
        return new InvalidConfigurationException(List.of("rate-limit.usage.path: " + message));
    }

    /** Loaded only where Spring MVC is. */
    private static final class Mvc {
        static Runnable register(ApplicationContext context, String path, UsageHandler handler) {
            RequestMappingHandlerMapping mapping = context.getBean(MAPPING, RequestMappingHandlerMapping.class);
            boolean taken = mapping.getHandlerMethods().keySet().stream()
                    .anyMatch(other -> other.getPatternValues().contains(path)
                            && (other.getMethodsCondition().isEmpty()
                                    || other.getMethodsCondition().getMethods().contains(RequestMethod.GET)));
            if (taken) {
                throw invalid("the application has a handler of its own for GET " + path + "; choose another path");
            }
            RequestMappingInfo info = RequestMappingInfo.paths(path)
                    .methods(RequestMethod.GET)
                    .options(mapping.getBuilderConfiguration())
                    .build();
            mapping.registerMapping(
                    info,
                    handler,
                    ClassUtils.getMethod(
                            UsageHandler.class, "show", HttpServletRequest.class, HttpServletResponse.class));
            return () -> mapping.unregisterMapping(info);
        }
    }

    /** Without {@code usage.of}, the route asks only about its own path, where no handler's annotation applies. */
    public static void warnOfUnshownQuotas(RulesInForce rules, StartupWarnings all) {
        UsagePath usage = rules.ruleSet().settings().usagePath();
        boolean onlyItself = usage != null
                && usage.of().stream().allMatch(target -> target.path().equals(usage.path()));
        List<CompiledRule> ofServices = rules.annotations().ofServices();
        all.replace(
                UsageMapping.class,
                rules.annotations().all().stream()
                        .filter(rule -> onlyItself && !rule.shadow() && !ofServices.contains(rule))
                        .filter(rule -> rule.budgets().stream()
                                .anyMatch(budget -> budget.limit().kind() == Limit.Kind.QUOTA))
                        .limit(1)
                        .map(rule -> "rate-limit.usage.path does not show the quota of " + rule
                                + "; name a request to its handler in rate-limit.usage.of")
                        .toList());
    }
}
