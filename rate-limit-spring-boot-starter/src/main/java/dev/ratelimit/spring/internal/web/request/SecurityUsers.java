package dev.ratelimit.spring.internal.web.request;

import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpSession;
import java.util.Collection;
import java.util.Map;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import org.springframework.context.ApplicationListener;
import org.springframework.security.authentication.AuthenticationTrustResolver;
import org.springframework.security.authentication.AuthenticationTrustResolverImpl;
import org.springframework.security.authentication.event.AbstractAuthenticationFailureEvent;
import org.springframework.security.core.Authentication;
import org.springframework.security.core.context.SecurityContextHolderStrategy;
import org.springframework.security.oauth2.core.ClaimAccessor;
import org.springframework.security.oauth2.core.OAuth2AuthenticatedPrincipal;
import org.springframework.security.oauth2.core.OAuth2Token;
import org.springframework.security.web.WebAttributes;
import org.springframework.util.ClassUtils;
import org.springframework.web.context.request.RequestAttributes;
import org.springframework.web.context.request.RequestContextHolder;

/** Reads the user, claims and failed logins from Spring Security. */
public final class SecurityUsers extends Users implements ApplicationListener<AbstractAuthenticationFailureEvent> {

    private static final String FAILED_LOGIN = SecurityUsers.class.getName() + ".failedLogin";
    private static final boolean OAUTH2 = ClassUtils.isPresent(
            "org.springframework.security.oauth2.core.ClaimAccessor", SecurityUsers.class.getClassLoader());

    private final AuthenticationTrustResolver trust = new AuthenticationTrustResolverImpl();
    private final Supplier<SecurityContextHolderStrategy> contexts;
    private final SecurityNames names = new SecurityNames(user -> OAUTH2 ? Claims.of(user) : Map.of());

    public SecurityUsers(Supplier<SecurityContextHolderStrategy> contexts) {
        this.contexts = contexts;
    }

    @Override
    public @Nullable String name(HttpServletRequest request) {
        Authentication authentication = authentication();
        if (authentication == null && request.getUserPrincipal() instanceof Authentication wrapped) {
            return trust.isAnonymous(wrapped) ? null : names.of(wrapped);
        }
        return authentication == null ? super.name(request) : names.of(authentication);
    }

    /** Returns the text of a token, and other credentials as they are. */
    static Object secretIn(Object credentials) {
        return OAUTH2 ? Claims.secretIn(credentials) : credentials;
    }

    public static void loginFailed(HttpServletRequest request) {
        request.setAttribute(FAILED_LOGIN, new Object());
    }

    @Override
    public @Nullable String claim(String name) {
        Authentication authentication = authentication();
        if (authentication == null || !OAUTH2) {
            return null;
        }
        Object value = find(Claims.of(authentication), name);
        if (value instanceof Collection<?> values) {
            return values.stream().map(String::valueOf).collect(Collectors.joining(","));
        }
        return value == null ? null : value.toString();
    }

    /** A claim's own name may have dots, as a URL does; failing that, a dot leads into a nested object. */
    private static @Nullable Object find(Map<?, ?> claims, String name) {
        int dot = name.indexOf('.');
        if (claims.containsKey(name) || dot < 0) {
            return claims.get(name);
        }
        return claims.get(name.substring(0, dot)) instanceof Map<?, ?> nested
                ? find(nested, name.substring(dot + 1))
                : null;
    }

    private @Nullable Authentication authentication() {
        Authentication authentication = contexts.get().getContext().getAuthentication();
        return trust.isAuthenticated(authentication) ? authentication : null;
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

    /** Loaded only where the OAuth2 classes are. */
    private static final class Claims {

        static Object secretIn(Object credentials) {
            return credentials instanceof OAuth2Token token ? token.getTokenValue() : credentials;
        }

        static Map<String, Object> of(Authentication authentication) {
            if (authentication.getPrincipal() instanceof OAuth2AuthenticatedPrincipal principal) {
                return principal.getAttributes();
            }
            if (authentication.getPrincipal() instanceof ClaimAccessor token) {
                return token.getClaims();
            }
            return authentication.getCredentials() instanceof ClaimAccessor token ? token.getClaims() : Map.of();
        }
    }
}
