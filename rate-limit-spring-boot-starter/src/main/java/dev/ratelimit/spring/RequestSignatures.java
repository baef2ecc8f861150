package dev.ratelimit.spring;

import jakarta.servlet.http.HttpServletRequest;
import java.util.List;

/**
 * A bean that computes the signatures that rules' patterns are matched against, in place of {@code
 * rate-limit.signatures}. They are used as they are, also in keys, so keep credentials out of them, and encode the
 * separator inside any value that a client controls. If it throws, that is logged and the templates apply.
 */
@FunctionalInterface
public interface RequestSignatures {

    /** Returns the signatures, in any order. Called at most once for a request, and only if a pattern is tried. */
    List<String> signatures(HttpServletRequest request);

    /** Tells whether this must run after Spring Security, as it does by default. */
    default boolean needsUser() {
        return true;
    }
}
