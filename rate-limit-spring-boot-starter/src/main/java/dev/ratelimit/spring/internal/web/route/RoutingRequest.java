package dev.ratelimit.spring.internal.web.route;

import dev.ratelimit.internal.http.FormText;
import jakarta.servlet.ServletInputStream;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletRequestWrapper;
import jakarta.servlet.http.HttpSession;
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

/** What the handler mappings see of a request: what they write stays in here, and the body is out of their reach. */
final class RoutingRequest extends HttpServletRequestWrapper {

    /** These hold a parsed path, or objects that routing writes to, such as the request's observation. */
    private static final String HIDDEN = "org.springframework.web.";

    private final Map<String, Object> attributes = new HashMap<>();
    private final @Nullable Supplier<Map<String, String[]>> form;
    private @Nullable Map<String, String[]> parameters;

    /** Takes what gives the parameters of the query and the body, or null to show the query alone. */
    RoutingRequest(HttpServletRequest request, @Nullable Supplier<Map<String, String[]>> form) {
        super(request);
        this.form = form;
        for (String name : Collections.list(request.getAttributeNames())) {
            Object value = name.startsWith(HIDDEN) ? null : request.getAttribute(name);
            if (value != null) {
                attributes.put(name, value);
            }
        }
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
