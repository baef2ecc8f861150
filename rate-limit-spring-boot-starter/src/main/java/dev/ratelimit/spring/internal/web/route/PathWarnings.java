package dev.ratelimit.spring.internal.web.route;

import dev.ratelimit.internal.http.RequestPath;
import dev.ratelimit.internal.pattern.PathPattern;
import dev.ratelimit.internal.rule.Budget;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.spring.internal.StartupWarnings;
import dev.ratelimit.spring.internal.properties.DispatcherPath;
import java.util.ArrayList;
import java.util.List;
import org.springframework.context.ApplicationContext;
import org.springframework.web.servlet.handler.SimpleUrlHandlerMapping;
import org.springframework.web.servlet.mvc.method.annotation.RequestMappingHandlerMapping;

/** Warns, once each, of paths in rules that do not cover the handlers that they seem to. */
public final class PathWarnings {

    /** By name, since Spring's WebSocket support is optional. */
    private static final String SOCKETS = "org.springframework.web.socket.server.support.WebSocketHandlerMapping";

    private final ApplicationContext context;
    private final String prefix;
    private final StartupWarnings all;

    public PathWarnings(ApplicationContext context, StartupWarnings all) {
        this.all = all;
        this.context = context;
        this.prefix = DispatcherPath.of(context.getEnvironment());
    }

    public void check(List<CompiledRule> rules) {
        List<PathVersions> versions = context.getBeanProvider(RequestMappingHandlerMapping.class).stream()
                .flatMap(mapping -> PathVersions.of(mapping).stream())
                .toList();
        List<String> warnings = new ArrayList<>();
        for (CompiledRule rule : rules) {
            for (PathPattern path : rule.conditions().paths()) {
                String text = path.toString();
                if (!prefix.isEmpty() && !path.overlaps(PathPattern.parse(prefix + "/**"))) {
                    warnings.add(rule + " covers no handler with " + text + ", because spring.mvc.servlet.path is "
                            + prefix + "; unless it is meant for another servlet, write " + prefix + text);
                } else if (!rule.exempt() && text.startsWith(prefix + "/")) {
                    versions.stream()
                            .flatMap(one -> one.forEveryVersion(text.substring(prefix.length())).stream())
                            .findFirst()
                            .ifPresent(better -> warnings.add(rule + " covers one spelling of the API version in "
                                    + text + ", but v1, 1 and 1.0 reach the same handler; write " + prefix + better));
                }
            }
        }
        rules.stream().filter(this::capsSockets).map(PathWarnings::ofSockets).forEach(warnings::add);
        all.replace(PathWarnings.class, warnings);
    }

    public static String ofSockets(CompiledRule rule) {
        return rule + " has 'concurrency' on a WebSocket's path, where it caps only the handshakes: a permit returns as"
                + " soon as the socket is open; count open sockets in the handler, with the RateLimiter bean";
    }

    /** A rule for all paths is not meant for the sockets. Those of its requests that open one draw the warning then. */
    private boolean capsSockets(CompiledRule rule) {
        if (rule.budgets().stream().noneMatch(Budget::isPermit)
                || !rule.conditions().allowsMethod("GET")) {
            return false;
        }
        return context.getBeanProvider(SimpleUrlHandlerMapping.class).stream()
                .filter(mapping -> mapping.getClass().getName().equals(SOCKETS))
                .flatMap(mapping -> mapping.getUrlMap().keySet().stream())
                .map(path -> prefix + (path.startsWith("/") ? "" : "/") + path)
                .map(path -> RequestPath.variants(path, false).get(0))
                .anyMatch(socket -> rule.conditions().paths().stream()
                        .anyMatch(path -> !path.matchesEverything() && path.matches(socket)));
    }
}
