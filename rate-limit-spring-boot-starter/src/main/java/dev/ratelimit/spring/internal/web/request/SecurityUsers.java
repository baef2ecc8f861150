package dev.ratelimit.spring.internal.web.request;

import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpSession;
import org.jspecify.annotations.Nullable;
import org.springframework.context.ApplicationListener;
import org.springframework.security.authentication.event.AbstractAuthenticationFailureEvent;
import org.springframework.security.core.Authentication;
import org.springframework.security.web.WebAttributes;
import org.springframework.web.context.request.RequestAttributes;
import org.springframework.web.context.request.RequestContextHolder;

/** Reads the user, claims and failed logins from Spring Security. */
public final class SecurityUsers extends Users implements ApplicationListener<AbstractAuthenticationFailureEvent> {

    private static final String FAILED_LOGIN = SecurityUsers.class.getName() + ".failedLogin";

    private final SecurityIdentities identities;

    public SecurityUsers(SecurityIdentities identities) {
        this.identities = identities;
    }

    @Override
    public @Nullable String name(HttpServletRequest request) {
        Authentication authentication = identities.current();
        if (authentication == null && request.getUserPrincipal() instanceof Authentication wrapped) {
            return identities.name(wrapped);
        }
        return authentication == null ? super.name(request) : identities.name(authentication);
    }

    @Override
    boolean isAuthenticated(HttpServletRequest request) {
        return identities.current() != null || super.isAuthenticated(request);
    }

    public static void loginFailed(HttpServletRequest request) {
        request.setAttribute(FAILED_LOGIN, new Object());
    }

    @Override
    public @Nullable String claim(String name) {
        return SecurityIdentities.claim(identities.current(), name);
    }

    @Override
    public void onApplicationEvent(AbstractAuthenticationFailureEvent event) {
        RequestAttributes request = RequestContextHolder.getRequestAttributes();
        if (request != null) {
            request.setAttribute(FAILED_LOGIN, event, RequestAttributes.SCOPE_REQUEST);
        }
    }

    /** Where neither an event nor a login filter tells, Spring's failure handler leaves a trace. */
    @Override
    public @Nullable Object lastFailedLogin(HttpServletRequest request) {
        Object failure = request.getAttribute(FAILED_LOGIN);
        failure = failure != null ? failure : request.getAttribute(WebAttributes.AUTHENTICATION_EXCEPTION);
        try {
            HttpSession session = failure == null ? request.getSession(false) : null;
            return session == null ? failure : session.getAttribute(WebAttributes.AUTHENTICATION_EXCEPTION);
        } catch (IllegalStateException invalidatedMeanwhile) {
            return null;
        }
    }
}
