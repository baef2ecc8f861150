package dev.ratelimit.spring.internal.web.route;

import jakarta.servlet.http.HttpServletRequest;
import java.lang.reflect.Method;
import java.lang.reflect.Proxy;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.springframework.http.server.RequestPath;
import org.springframework.util.ClassUtils;
import org.springframework.web.servlet.mvc.method.annotation.RequestMappingHandlerMapping;
import org.springframework.web.util.ServletRequestPathUtils;

/** Finds where Spring 7 reads an API version from a path. Spring 6 has no such types, so they are reached by name. */
final class PathVersions {

    private static final String STRATEGY = "org.springframework.web.accept.ApiVersionStrategy";

    private final Object strategy;
    private final Method resolve;
    private final List<String[]> handlerPaths;

    private PathVersions(Object strategy, Method resolve, List<String[]> handlerPaths) {
        this.strategy = strategy;
        this.resolve = resolve;
        this.handlerPaths = handlerPaths;
    }

    static Optional<PathVersions> of(RequestMappingHandlerMapping mapping) {
        try {
            Object strategy =
                    mapping.getClass().getMethod("getApiVersionStrategy").invoke(mapping);
            if (strategy == null) {
                return Optional.empty();
            }
            Method resolve = ClassUtils.forName(STRATEGY, mapping.getClass().getClassLoader())
                    .getMethod("resolveVersion", HttpServletRequest.class);
            List<String[]> paths = mapping.getHandlerMethods().keySet().stream()
                    .flatMap(info -> info.getPatternValues().stream())
                    .map(path -> path.split("/", -1))
                    .toList();
            return Optional.of(new PathVersions(strategy, resolve, paths));
        } catch (ReflectiveOperationException beforeSpring7) {
            return Optional.empty();
        }
    }

    /** Returns the pattern to write, if this one spells out a version that some handler takes in any spelling. */
    Optional<String> forEveryVersion(String pattern) {
        String version = versionIn(pattern);
        if (version == null || !version.matches("[^{*]*[0-9][^{*]*")) {
            return Optional.empty();
        }
        String[] segments = pattern.split("/", -1);
        int at = Arrays.asList(segments).indexOf(version);
        if (at < 0 || handlerPaths.stream().noneMatch(path -> isOpenAt(at, path, segments))) {
            return Optional.empty();
        }
        segments[at] = "{version}";
        return Optional.of(String.join("/", segments));
    }

    private static boolean isOpenAt(int at, String[] handler, String[] rule) {
        for (int i = 0; i < at && i < handler.length; i++) {
            if (!handler[i].equals(rule[i]) && !isWildcard(handler[i]) && !isWildcard(rule[i])) {
                return false;
            }
        }
        return at < handler.length && isWildcard(handler[at]);
    }

    private static boolean isWildcard(String segment) {
        return segment.contains("{") || segment.contains("*");
    }

    /** Asks the application's own resolvers, about a request that has a path and nothing else. */
    private @Nullable String versionIn(String path) {
        try {
            RequestPath parsed = RequestPath.parse(path, null);
            Object request = Proxy.newProxyInstance(
                    HttpServletRequest.class.getClassLoader(),
                    new Class<?>[] {HttpServletRequest.class},
                    (proxy, method, arguments) -> switch (method.getName()) {
                        case "getAttribute" ->
                            ServletRequestPathUtils.PATH_ATTRIBUTE.equals(arguments[0]) ? parsed : null;
                        case "getRequestURI" -> path;
                        case "getHeaders" -> Collections.emptyEnumeration();
                        default -> null;
                    });
            return (String) resolve.invoke(strategy, request);
        } catch (ReflectiveOperationException | RuntimeException noVersionThere) {
            return null;
        }
    }
}
