package dev.ratelimit.spring.internal.actuate;

import dev.ratelimit.internal.http.RequestPath;
import dev.ratelimit.internal.match.RuleSet;
import dev.ratelimit.internal.pattern.Glob;
import dev.ratelimit.internal.pattern.PathPattern;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.rule.Conditions;
import dev.ratelimit.spring.internal.StartupWarnings;
import dev.ratelimit.spring.internal.properties.ActuatorPaths;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.springframework.boot.actuate.endpoint.EndpointId;
import org.springframework.boot.actuate.endpoint.web.PathMappedEndpoints;
import org.springframework.context.ApplicationContext;
import org.springframework.core.env.Environment;

/** Warns where a catch-all rule limits a health check or the Prometheus scrape, whose 429 would look like an outage. */
final class MonitorWarnings {

    private record Monitor(String name, String path) {}

    private final List<Monitor> monitors = new ArrayList<>();
    private final StartupWarnings all;

    MonitorWarnings(ApplicationContext context, StartupWarnings all) {
        this.all = all;
        Environment environment = context.getEnvironment();
        context.getBeanProvider(PathMappedEndpoints.class).ifUnique(exposed -> {
            if (exposed.getEndpoint(EndpointId.of("health")) != null) {
                Stream.concat(
                                ActuatorPaths.ofEndpoint(environment, "health").stream(),
                                ActuatorPaths.ofProbes(environment).stream())
                        .forEach(path -> monitors.add(new Monitor("health check", path)));
            }
            if (exposed.getEndpoint(EndpointId.of("prometheus")) != null) {
                ActuatorPaths.ofEndpoint(environment, "prometheus")
                        .ifPresent(path -> monitors.add(new Monitor("Prometheus scrape", path)));
            }
        });
    }

    void check(RuleSet rules) {
        List<String> warnings = new ArrayList<>();
        for (Monitor monitor : monitors) {
            CompiledRule rule =
                    catchAllFor(RequestPath.variants(monitor.path(), false).get(0), rules);
            if (rule != null) {
                warnings.add(rule + " also limits the " + monitor.name() + " at " + monitor.path() + "; add "
                        + monitor.path() + "/** to rate-limit.exclude-paths, which replaces the default paths when it"
                        + " is set, or exempt the monitor in a rule");
            }
        }
        all.replace(MonitorWarnings.class, warnings);
    }

    /** An exemption, or a rule that names the path, shows that someone has thought of it, at least within its group. */
    private static @Nullable CompiledRule catchAllFor(RequestPath path, RuleSet rules) {
        List<CompiledRule> covering = rules.rules().stream()
                .filter(rule -> !rule.shadow() && rule.conditions().allowsMethod("GET"))
                .filter(rule ->
                        rule.conditions().paths().isEmpty() || rule.conditions().firstMatching(path) != null)
                .toList();
        if (rules.settings().excluded().stream().anyMatch(excluded -> excluded.matches(path))
                || covering.stream().anyMatch(CompiledRule::exemptsAll)) {
            return null;
        }
        Set<String> settled = new HashSet<>();
        for (CompiledRule rule : covering) {
            Conditions conditions = rule.conditions();
            boolean forAnyone = conditions.ips().isEmpty()
                    && (conditions.pattern() == null || conditions.pattern().covers(new Glob("*")));
            if ((forAnyone || rule.exempt())
                    && settled.add(rule.group())
                    && !rule.exempt()
                    && conditions.paths().stream().allMatch(PathPattern::matchesEverything)
                    && rule.counting().any(count -> count.counts(200))) {
                return rule;
            }
        }
        return null;
    }
}
