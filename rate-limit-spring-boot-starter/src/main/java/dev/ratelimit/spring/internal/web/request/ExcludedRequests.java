package dev.ratelimit.spring.internal.web.request;

import dev.ratelimit.internal.match.CredentialNames;
import jakarta.servlet.ServletRequest;
import jakarta.servlet.http.HttpServletRequest;
import org.springframework.http.HttpHeaders;
import org.springframework.web.cors.CorsUtils;

/** Knows the requests that are excluded whatever their path is. */
public final class ExcludedRequests {

    private static final String MARK = ExcludedRequests.class.getName();

    private ExcludedRequests() {}

    /** Excludes a request that has not met the first filter yet. */
    public static void mark(ServletRequest request) {
        request.setAttribute(MARK, true);
    }

    /** A browser's preflight never has an Authorization header, so one that does is an ordinary request. */
    public static boolean includes(HttpServletRequest request) {
        return (CorsUtils.isPreFlightRequest(request) && request.getHeader(HttpHeaders.AUTHORIZATION) == null)
                || request.getAttribute(MARK) != null;
    }

    static boolean carriesCredential(HttpServletRequest request, CredentialNames names) {
        return names.foundIn(
                request.getMethod(),
                BodyKinds.declaresBody(request),
                request.getHeaderNames().asIterator(),
                request.getQueryString());
    }
}
