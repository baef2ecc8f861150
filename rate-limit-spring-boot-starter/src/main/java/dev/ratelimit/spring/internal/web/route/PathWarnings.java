package dev.ratelimit.spring.internal.web.route;

import dev.ratelimit.internal.pattern.PathPattern;
import dev.ratelimit.internal.rule.CompiledRule;
import java.util.ArrayList;
import java.util.List;
import org.apache.commons.logging.Log;
import org.apache.commons.logging.LogFactory;
import org.springframework.context.ApplicationContext;
import org.springframework.web.servlet.mvc.method.annotation.RequestMappingHandlerMapping;

/** Warns, once each, of paths in rules that do not cover the handlers that they seem to. */
public final class PathWarnings {

    private static final Log LOG = LogFactory.getLog(PathWarnings.class);

    private final ApplicationContext context;
    private final String prefix;
    private List<String> logged = List.of();

    public PathWarnings(ApplicationContext context) {
        this.context = context;
        this.prefix = context.getEnvironment()
                .getProperty("spring.mvc.servlet.path", "")
                .replaceFirst("/$", "");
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
        warnings.stream().filter(text -> !logged.contains(text)).forEach(text -> LOG.warn("Rate limits: " + text));
        logged = warnings;
    }
}
