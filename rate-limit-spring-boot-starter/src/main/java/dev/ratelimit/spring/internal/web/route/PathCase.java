package dev.ratelimit.spring.internal.web.route;

import org.springframework.context.ApplicationContext;
import org.springframework.web.servlet.mvc.method.annotation.RequestMappingHandlerMapping;

/** Finds out whether Spring MVC ignores the case of paths, with either of its matchers. */
public final class PathCase {

    private PathCase() {}

    public static boolean isIgnored(ApplicationContext context) {
        return context.getBeansOfType(RequestMappingHandlerMapping.class).values().stream()
                .anyMatch(mapping -> mapping.getPatternParser() == null
                        ? mapping.getPathMatcher().match("/a", "/A")
                        : !mapping.getPatternParser().isCaseSensitive());
    }
}
