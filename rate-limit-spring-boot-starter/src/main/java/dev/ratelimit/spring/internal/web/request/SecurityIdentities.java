package dev.ratelimit.spring.internal.web.request;

import dev.ratelimit.internal.template.Placeholder;
import dev.ratelimit.spring.internal.method.CurrentUser;
import java.security.Principal;
import java.util.Collection;
import java.util.Map;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import org.springframework.security.authentication.AuthenticationTrustResolver;
import org.springframework.security.authentication.AuthenticationTrustResolverImpl;
import org.springframework.security.core.Authentication;
import org.springframework.security.core.context.SecurityContextHolderStrategy;
import org.springframework.security.oauth2.core.ClaimAccessor;
import org.springframework.security.oauth2.core.OAuth2AuthenticatedPrincipal;
import org.springframework.security.oauth2.core.OAuth2Token;
import org.springframework.util.ClassUtils;

/** Reads a user's name and claims from Spring Security. It needs no request, and no servlet type. */
public final class SecurityIdentities implements CurrentUser {

    private static final boolean OAUTH2 = ClassUtils.isPresent(
            "org.springframework.security.oauth2.core.ClaimAccessor", SecurityIdentities.class.getClassLoader());

    private final AuthenticationTrustResolver trust = new AuthenticationTrustResolverImpl();
    private final Supplier<SecurityContextHolderStrategy> contexts;
    private final SecurityNames names = new SecurityNames(user -> OAUTH2 ? Claims.of(user) : Map.of());

    public SecurityIdentities(Supplier<SecurityContextHolderStrategy> contexts) {
        this.contexts = contexts;
    }

    @Override
    public @Nullable String value(Placeholder placeholder, @Nullable Principal given) {
        Authentication current = current();
        Principal caller = current == null ? given : current;
        if (!(caller instanceof Authentication authentication)) {
            return CurrentUser.super.value(placeholder, caller);
        }
        return placeholder.kind() == Placeholder.Kind.USER
                ? name(authentication)
                : claim(authentication, placeholder.name());
    }

    @Nullable
    Authentication current() {
        Authentication authentication = contexts.get().getContext().getAuthentication();
        return trust.isAuthenticated(authentication) ? authentication : null;
    }

    @Nullable
    String name(Authentication authentication) {
        return trust.isAnonymous(authentication) ? null : names.of(authentication);
    }

    static @Nullable String claim(@Nullable Authentication authentication, String name) {
        if (authentication == null || !OAUTH2) {
            return null;
        }
        Object value = find(Claims.of(authentication), name);
        if (value instanceof Collection<?> values) {
            return values.stream().map(String::valueOf).collect(Collectors.joining(","));
        }
        return value == null ? null : value.toString();
    }

    /** Returns the text of a token, and other credentials as they are. */
    static Object secretIn(Object credentials) {
        return OAUTH2 ? Claims.secretIn(credentials) : credentials;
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
