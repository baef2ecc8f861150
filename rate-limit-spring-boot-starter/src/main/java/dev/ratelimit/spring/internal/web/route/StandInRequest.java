package dev.ratelimit.spring.internal.web.route;

import dev.ratelimit.internal.http.FormText;
import jakarta.servlet.ServletInputStream;
import jakarta.servlet.http.HttpServletMapping;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletRequestWrapper;
import jakarta.servlet.http.HttpSession;
import jakarta.servlet.http.MappingMatch;
import jakarta.servlet.http.Part;
import java.io.BufferedReader;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.util.Collections;
import java.util.Enumeration;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.springframework.util.StringUtils;

/**
 * What Spring MVC's handler mappings get to see in place of a request, whenever the limiter asks them ahead of time. What
 * they write stays in here, and the body is out of their reach.
 */
public final class StandInRequest extends HttpServletRequestWrapper {

    /**
     * A request that was never sent, as an operator describes it.
     *
     * @param headers by names in any letter case
     * @param dispatcherPath the path of the application's own servlet, which the operator may not have come through
     */
    public record Description(
            String method, String path, String query, Map<String, List<String>> headers, String dispatcherPath)
            implements HttpServletMapping {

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
    }

    /** These hold a parsed path, or objects that routing writes to, such as the request's observation. */
    private static final String HIDDEN = "org.springframework.web.";

    private final Map<String, Object> attributes = new HashMap<>();
    private final @Nullable Description described;
    private final @Nullable Supplier<Map<String, String[]>> form;
    private @Nullable Map<String, String[]> parameters;

    /** Stands in for a real request. Takes what gives the parameters of the query and the body, or null for the query alone. */
    public StandInRequest(HttpServletRequest request, @Nullable Supplier<Map<String, String[]>> form) {
        super(request);
        this.described = null;
        this.form = form;
        for (String name : Collections.list(request.getAttributeNames())) {
            setAttribute(name, name.startsWith(HIDDEN) ? null : request.getAttribute(name));
        }
    }

    /** Stands in for a described request. The carrier supplies only what no description has, such as the servlet context. */
    public StandInRequest(Description described, HttpServletRequest carrier) {
        super(carrier);
        this.described = described;
        this.form = null;
    }

    /** Tells whether routing has asked for parameters, and the body may hold more of them. */
    boolean missedParameters() {
        String type = getContentType();
        return form == null
                && parameters != null
                && (StringUtils.startsWithIgnoreCase(type, "application/x-www-form-urlencoded")
                        || StringUtils.startsWithIgnoreCase(type, "multipart/"));
    }

    /** Supposes that the body meets a mapping's conditions, each written {@code name} or {@code name=value}. */
    void assume(String[] conditions) {
        for (String condition : conditions) {
            if (!condition.contains("!")) {
                String[] pair = condition.split("=", 2);
                getParameterMap().putIfAbsent(pair[0], new String[] {pair.length > 1 ? pair[1] : ""});
            }
        }
    }

    @Override
    public String getMethod() {
        return described == null ? super.getMethod() : described.method();
    }

    @Override
    public String getRequestURI() {
        return described == null ? super.getRequestURI() : described.path();
    }

    @Override
    public @Nullable String getQueryString() {
        return described == null ? super.getQueryString() : described.query();
    }

    @Override
    public String getContextPath() {
        return described == null ? super.getContextPath() : "";
    }

    @Override
    public String getServletPath() {
        return described == null ? super.getServletPath() : described.dispatcherPath();
    }

    @Override
    public HttpServletMapping getHttpServletMapping() {
        return described == null ? super.getHttpServletMapping() : described;
    }

    @Override
    public @Nullable String getContentType() {
        return described == null ? super.getContentType() : getHeader("Content-Type");
    }

    @Override
    public @Nullable String getHeader(String name) {
        if (described == null) {
            return super.getHeader(name);
        }
        Enumeration<String> values = getHeaders(name);
        return values.hasMoreElements() ? values.nextElement() : null;
    }

    @Override
    public Enumeration<String> getHeaders(String name) {
        return described == null
                ? super.getHeaders(name)
                : Collections.enumeration(described.headers().getOrDefault(name, List.of()));
    }

    @Override
    public Enumeration<String> getHeaderNames() {
        return described == null
                ? super.getHeaderNames()
                : Collections.enumeration(described.headers().keySet());
    }

    @Override
    public Map<String, String[]> getParameterMap() {
        if (parameters == null && form != null) {
            parameters = form.get();
        }
        if (parameters == null) {
            Map<String, String[]> query = new LinkedHashMap<>();
            FormText.parse(Objects.requireNonNullElse(getQueryString(), ""), StandardCharsets.UTF_8)
                    .forEach((name, values) -> query.put(name, values.toArray(String[]::new)));
            parameters = query;
        }
        return parameters;
    }

    @Override
    public @Nullable String getParameter(String name) {
        String[] values = getParameterValues(name);
        return values == null ? null : values[0];
    }

    @Override
    public String @Nullable [] getParameterValues(String name) {
        return getParameterMap().get(name);
    }

    @Override
    public Enumeration<String> getParameterNames() {
        return Collections.enumeration(getParameterMap().keySet());
    }

    @Override
    public ServletInputStream getInputStream() throws IOException {
        throw unread();
    }

    @Override
    public BufferedReader getReader() throws IOException {
        throw unread();
    }

    @Override
    public List<Part> getParts() throws IOException {
        throw unread();
    }

    @Override
    public Part getPart(String name) throws IOException {
        throw unread();
    }

    private static IOException unread() {
        return new IOException("The body is not read to find a handler for rate limiting");
    }

    @Override
    public @Nullable HttpSession getSession() {
        return super.getSession(false);
    }

    @Override
    public @Nullable HttpSession getSession(boolean create) {
        return super.getSession(false);
    }

    @Override
    public @Nullable Object getAttribute(String name) {
        return attributes.get(name);
    }

    @Override
    public Enumeration<String> getAttributeNames() {
        return Collections.enumeration(List.copyOf(attributes.keySet()));
    }

    @Override
    public void setAttribute(String name, @Nullable Object value) {
        attributes.compute(name, (same, old) -> value);
    }

    @Override
    public void removeAttribute(String name) {
        attributes.remove(name);
    }
}
