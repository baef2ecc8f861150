package dev.ratelimit.spring.internal.web.request;

import dev.ratelimit.internal.text.Keys;
import java.security.Principal;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Function;
import org.apache.commons.logging.Log;
import org.apache.commons.logging.LogFactory;
import org.jspecify.annotations.Nullable;
import org.springframework.security.authentication.AbstractAuthenticationToken;
import org.springframework.security.core.AuthenticatedPrincipal;
import org.springframework.security.core.Authentication;
import org.springframework.security.core.userdetails.UserDetails;
import org.springframework.util.ClassUtils;
import org.springframework.util.StringUtils;

/** Gives an authentication a name that is the same in each request, and is no secret. */
final class SecurityNames {

    private static final Log LOG = LogFactory.getLog(SecurityNames.class);
    /** Anything shorter is taken for the name of a key's owner. */
    private static final int SHORTEST_KEY = 16;

    private record Kind(boolean namesItself, boolean apiKey) {}

    private static final ClassValue<Kind> KINDS = new ClassValue<>() {
        @Override
        protected Kind computeValue(Class<?> type) {
            return new Kind(
                    ClassUtils.getMethod(type, "getName").getDeclaringClass() != AbstractAuthenticationToken.class,
                    type.getSimpleName().matches("(?i).*api(key|token).*"));
        }
    };

    private final Function<Authentication, Map<String, Object>> claims;
    private final Set<Class<?>> warned = ConcurrentHashMap.newKeySet();

    SecurityNames(Function<Authentication, Map<String, Object>> claims) {
        this.claims = claims;
    }

    @Nullable
    String of(Authentication authentication) {
        Object principal = authentication.getPrincipal();
        String problem = "has no name";
        try {
            String name = find(authentication, principal);
            if (name != null) {
                return isSecret(name, authentication) ? Keys.digest(name) : name;
            }
        } catch (RuntimeException e) {
            // The message may quote the principal.
            problem = "threw " + e.getClass().getName() + " when asked for its name";
        }
        Class<?> type = (principal == null ? authentication : principal).getClass();
        if (warned.add(type)) {
            LOG.warn("Rate limits: a principal of the type " + type.getName() + " " + problem
                    + ", so its requests are limited by address. Have it implement java.security.Principal, give"
                    + " tokens a subject, or name the caller with a RequestPlaceholder bean");
        }
        return null;
    }

    private @Nullable String find(Authentication authentication, @Nullable Object principal) {
        boolean known = principal instanceof UserDetails
                || principal instanceof AuthenticatedPrincipal
                || principal instanceof Principal
                || PrincipalNames.isPlain(principal);
        boolean namesItself = KINDS.get(authentication.getClass()).namesItself();
        if (!namesItself
                && principal instanceof Authentication inner
                && !(inner.getPrincipal() instanceof Authentication)) {
            return find(inner, inner.getPrincipal());
        }
        String name = known || namesItself ? authentication.getName() : null;
        if (StringUtils.hasLength(name) && (known || !isPrinted(principal, name))) {
            return name;
        }
        Map<String, Object> token = claims.apply(authentication);
        if (!token.isEmpty()) {
            return PrincipalNames.ofClaims(token);
        }
        return principal == null || PrincipalNames.isPlain(principal) ? null : PrincipalNames.of(principal);
    }

    /** Tells whether an authentication's own {@code getName()} only prints the principal. */
    private static boolean isPrinted(@Nullable Object principal, @Nullable String name) {
        try {
            return principal != null && String.valueOf(principal).equals(name);
        } catch (RuntimeException unprintable) {
            return false;
        }
    }

    /** Goes by the authentication alone. If a header had a say, a caller could choose between two names. */
    private static boolean isSecret(String name, Authentication authentication) {
        Object credentials = authentication.getCredentials();
        if (credentials != null && !"".equals(credentials)) {
            return name.equals(SecurityIdentities.secretIn(credentials));
        }
        return KINDS.get(authentication.getClass()).apiKey()
                && name.length() >= SHORTEST_KEY
                && name.equals(authentication.getPrincipal());
    }
}
