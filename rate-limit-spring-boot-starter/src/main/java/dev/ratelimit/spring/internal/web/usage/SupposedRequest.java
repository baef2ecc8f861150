package dev.ratelimit.spring.internal.web.usage;

import dev.ratelimit.internal.rule.UsagePath;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletRequestWrapper;
import java.util.Collections;
import java.util.Enumeration;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;
import org.springframework.http.HttpHeaders;
import org.springframework.http.MediaType;

/** The caller's own request, with its user, headers and attributes, as it would be had it gone to another target. */
final class SupposedRequest extends HttpServletRequestWrapper {

    private final UsagePath.Target target;
    private final String dispatcherPath;

    /** So that it finds a handler that consumes JSON, or produces something else. */
    private final Map<String, String> ownHeaders = new TreeMap<>(String.CASE_INSENSITIVE_ORDER);

    SupposedRequest(HttpServletRequest caller, UsagePath.Target target, String dispatcherPath) {
        super(caller);
        this.target = target;
        this.dispatcherPath = dispatcherPath;
        ownHeaders.put(HttpHeaders.ACCEPT, MediaType.ALL_VALUE);
        if (!target.method().equals("GET")) {
            ownHeaders.put(HttpHeaders.CONTENT_TYPE, MediaType.APPLICATION_JSON_VALUE);
        }
    }

    @Override
    public String getMethod() {
        return target.method();
    }

    @Override
    public String getRequestURI() {
        return getContextPath() + target.path();
    }

    @Override
    public String getServletPath() {
        return dispatcherPath.isEmpty() ? target.path() : dispatcherPath;
    }

    @Override
    public @Nullable String getPathInfo() {
        return dispatcherPath.isEmpty() || !target.path().startsWith(dispatcherPath)
                ? null
                : target.path().substring(dispatcherPath.length());
    }

    /** The caller's own parameters follow, since one of them may be its API key. */
    @Override
    public @Nullable String getQueryString() {
        String callers = super.getQueryString();
        return target.query().isEmpty() ? callers : callers == null ? target.query() : target.query() + "&" + callers;
    }

    @Override
    public @Nullable String getContentType() {
        return getHeader(HttpHeaders.CONTENT_TYPE);
    }

    @Override
    public @Nullable String getHeader(String name) {
        return ownHeaders.containsKey(name) ? ownHeaders.get(name) : super.getHeader(name);
    }

    @Override
    public Enumeration<String> getHeaders(String name) {
        return ownHeaders.containsKey(name)
                ? Collections.enumeration(List.of(ownHeaders.get(name)))
                : super.getHeaders(name);
    }
}
