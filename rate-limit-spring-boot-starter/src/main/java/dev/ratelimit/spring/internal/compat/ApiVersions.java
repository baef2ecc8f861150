package dev.ratelimit.spring.internal.compat;

import jakarta.servlet.http.HttpServletRequest;
import java.lang.reflect.Method;
import java.lang.reflect.Proxy;
import java.util.Collections;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.springframework.http.server.RequestPath;
import org.springframework.util.ClassUtils;
import org.springframework.web.util.ServletRequestPathUtils;

/** Asks Spring 7 which API version a path has. Spring 6 has no such types, so they are reached by name. */
public final class ApiVersions {

    private static final String STRATEGY = "org.springframework.web.accept.ApiVersionStrategy";

    private final Object strategy;
    private final Method resolve;

    private ApiVersions(Object strategy, Method resolve) {
        this.strategy = strategy;
        this.resolve = resolve;
    }

    static List<Assumption> assumptions(@Nullable ClassLoader loader) {
        return List.of(new Assumption(
                STRATEGY,
                "Spring's ApiVersionStrategy resolves a version from a request",
                () -> resolveMethod(loader).getReturnType() == String.class,
                "no warning names a rule that another spelling of an API version would escape"));
    }

    /** Returns nothing if this handler mapping has no versions. */
    public static Optional<ApiVersions> of(Object mapping) {
        try {
            Object strategy =
                    mapping.getClass().getMethod("getApiVersionStrategy").invoke(mapping);
            return strategy == null
                    ? Optional.empty()
                    : Optional.of(new ApiVersions(
                            strategy, resolveMethod(mapping.getClass().getClassLoader())));
        } catch (ReflectiveOperationException beforeSpring7) {
            return Optional.empty();
        }
    }

    private static Method resolveMethod(@Nullable ClassLoader loader) throws ReflectiveOperationException {
        return ClassUtils.forName(STRATEGY, loader).getMethod("resolveVersion", HttpServletRequest.class);
    }

    /** Asks the application's own resolvers, about a request that has a path and nothing else. */
    public @Nullable String versionIn(String path) {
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
