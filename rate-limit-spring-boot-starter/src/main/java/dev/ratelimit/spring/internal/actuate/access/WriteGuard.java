package dev.ratelimit.spring.internal.actuate.access;

import dev.ratelimit.spring.internal.Loopback;
import jakarta.servlet.http.HttpServletRequest;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.springframework.security.web.csrf.CsrfToken;

/** Keeps foreign web pages from changing buckets, in an application with or without Spring Security. */
public final class WriteGuard {

    private static final String CSRF_ATTRIBUTE = "org.springframework.security.web.csrf.CsrfToken";
    private static final String PLAIN_HTTP = "http://";

    private WriteGuard() {}

    /** Returns why a write may not be made, if it may not. */
    public static @Nullable String refusal(HttpServletRequest request) {
        // Actuator takes only JSON, for which a foreign page needs a preflight. One whose DNS name was pointed at this
        // machine needs none, but has no login and no certificate.
        String origin = request.getHeader("Origin");
        if (request.getUserPrincipal() == null
                && Loopback.isNamedBy(request.getLocalAddr())
                && origin != null
                && !origin.startsWith("https://")
                && !(origin.startsWith(PLAIN_HTTP) && Loopback.isNamedBy(origin.substring(PLAIN_HTTP.length())))) {
            return "Without a login, a page can make changes over loopback only from localhost or over HTTPS";
        }
        return null;
    }

    /** Returns what a write must send to get past Spring Security; nothing if that has no CSRF protection. */
    public static Map<String, String> csrfToken(HttpServletRequest request) {
        Object token = request.getAttribute(CSRF_ATTRIBUTE);
        return token == null ? Map.of() : Security.describe(token);
    }

    /** Loaded only where Spring Security is. */
    private static final class Security {

        static Map<String, String> describe(Object attribute) {
            CsrfToken token = (CsrfToken) attribute;
            return Map.of("header", token.getHeaderName(), "token", token.getToken());
        }
    }
}
