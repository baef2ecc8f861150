package dev.ratelimit.spring.internal.actuate;

import dev.ratelimit.internal.http.FormText;
import jakarta.servlet.http.HttpServletMapping;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletRequestWrapper;
import jakarta.servlet.http.MappingMatch;
import java.nio.charset.StandardCharsets;
import java.util.Collections;
import java.util.Enumeration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** A described request, in as much detail as Spring MVC needs to route it. What routing writes stays in here. */
final class RoutedRequest extends HttpServletRequestWrapper {

    private final DescribedRequest described;
    private final String dispatcherPath;
    private final Map<String, String[]> parameters = new HashMap<>();
    private final Map<String, Object> attributes = new HashMap<>();

    RoutedRequest(HttpServletRequest carrier, DescribedRequest described, String dispatcherPath) {
        super(carrier);
        this.described = described;
        this.dispatcherPath = dispatcherPath;
        FormText.parse(described.query(), StandardCharsets.UTF_8)
                .forEach((name, values) -> parameters.put(name, values.toArray(String[]::new)));
    }

    @Override
    public String getMethod() {
        return described.method();
    }

    @Override
    public String getRequestURI() {
        return described.rawPath();
    }

    @Override
    public String getQueryString() {
        return described.query();
    }

    @Override
    public String getContextPath() {
        return "";
    }

    /** The carrier may have come through another servlet, on the management port. */
    @Override
    public HttpServletMapping getHttpServletMapping() {
        return new HttpServletMapping() {
            @Override
            public String getMatchValue() {
                return "";
            }

            @Override
            public String getPattern() {
                return dispatcherPath.isEmpty() ? "/" : dispatcherPath + "/*";
            }

            @Override
            public String getServletName() {
                return "";
            }

            @Override
            public MappingMatch getMappingMatch() {
                return dispatcherPath.isEmpty() ? MappingMatch.DEFAULT : MappingMatch.PATH;
            }
        };
    }

    @Override
    public String getServletPath() {
        return dispatcherPath;
    }

    @Override
    public @Nullable String getContentType() {
        return getHeader("Content-Type");
    }

    @Override
    public @Nullable String getHeader(String name) {
        Enumeration<String> values = getHeaders(name);
        return values.hasMoreElements() ? values.nextElement() : null;
    }

    @Override
    public Enumeration<String> getHeaders(String name) {
        return Collections.enumeration(described.headers().getOrDefault(name, List.of()));
    }

    @Override
    public Enumeration<String> getHeaderNames() {
        return Collections.enumeration(described.headers().keySet());
    }

    @Override
    public @Nullable String getParameter(String name) {
        return FormText.first(described.query(), name);
    }

    @Override
    public String @Nullable [] getParameterValues(String name) {
        return parameters.get(name);
    }

    @Override
    public Map<String, String[]> getParameterMap() {
        return parameters;
    }

    @Override
    public @Nullable Object getAttribute(String name) {
        return attributes.get(name);
    }

    @Override
    public void setAttribute(String name, Object value) {
        attributes.put(name, value);
    }

    @Override
    public void removeAttribute(String name) {
        attributes.remove(name);
    }
}
