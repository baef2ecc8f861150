package dev.ratelimit.spring.internal.web.response;

import jakarta.servlet.Filter;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletRequestWrapper;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.springframework.web.cors.CorsConfiguration;
import org.springframework.web.cors.CorsConfigurationSource;
import org.springframework.web.filter.CorsFilter;
import org.springframework.web.servlet.HandlerExecutionChain;
import org.springframework.web.servlet.HandlerMapping;
import org.springframework.web.util.ServletRequestPathUtils;

/** Finds the CORS configuration that Spring MVC would apply: global mappings and {@code @CrossOrigin}. */
public final class MvcCors implements CorsHeaders.Finder {

    private final List<HandlerMapping> mappings;

    public MvcCors(List<HandlerMapping> mappings) {
        this.mappings = mappings;
    }

    @Override
    public List<Filter> apply(HttpServletRequest request) {
        HttpServletRequest probe = new Probe(request);
        ServletRequestPathUtils.parseAndCache(probe);
        for (HandlerMapping mapping : mappings) {
            HandlerExecutionChain chain = handler(mapping, probe);
            if (chain != null) {
                CorsConfiguration configuration = chain.getInterceptorList().stream()
                        .filter(CorsConfigurationSource.class::isInstance)
                        .findFirst()
                        .map(source -> ((CorsConfigurationSource) source).getCorsConfiguration(probe))
                        .orElse(null);
                return configuration == null ? List.of() : List.of(new CorsFilter(any -> configuration));
            }
        }
        return List.of();
    }

    private static @Nullable HandlerExecutionChain handler(HandlerMapping mapping, HttpServletRequest request) {
        try {
            return mapping.getHandler(request);
        } catch (Exception wrongMethodOrMediaType) {
            return null;
        }
    }

    /** Keeps the attributes that routing sets off the real request. */
    private static final class Probe extends HttpServletRequestWrapper {

        private final Map<String, @Nullable Object> changed = new HashMap<>();

        Probe(HttpServletRequest request) {
            super(request);
        }

        @Override
        public @Nullable Object getAttribute(String name) {
            return changed.containsKey(name) ? changed.get(name) : super.getAttribute(name);
        }

        @Override
        public void setAttribute(String name, @Nullable Object value) {
            changed.put(name, value);
        }

        @Override
        public void removeAttribute(String name) {
            changed.put(name, null);
        }
    }
}
