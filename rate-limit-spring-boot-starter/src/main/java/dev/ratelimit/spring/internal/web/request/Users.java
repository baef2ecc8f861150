package dev.ratelimit.spring.internal.web.request;

import jakarta.servlet.http.HttpServletRequest;
import java.security.Principal;
import org.jspecify.annotations.Nullable;

/** Knows who a request is from. This one asks the servlet API; {@link SecurityUsers} also asks Spring Security. */
public class Users {

    @Nullable
    String name(HttpServletRequest request) {
        Principal principal = request.getUserPrincipal();
        return principal == null ? request.getRemoteUser() : principal.getName();
    }

    boolean isAuthenticated(HttpServletRequest request) {
        return request.getUserPrincipal() != null || request.getRemoteUser() != null;
    }

    @Nullable
    String claim(String name) {
        return null;
    }

    /** Returns a marker that is another object after each failed login, or null if none is known of. */
    @Nullable
    Object lastFailedLogin(HttpServletRequest request) {
        return null;
    }
}
