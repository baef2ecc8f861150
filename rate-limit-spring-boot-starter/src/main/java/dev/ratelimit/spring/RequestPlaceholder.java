package dev.ratelimit.spring;

import jakarta.servlet.http.HttpServletRequest;
import org.jspecify.annotations.Nullable;

/**
 * A bean that adds a placeholder under its own bean name: one named {@code plan} is <code>{plan}</code> in signatures,
 * keys and annotations. Its values are escaped like any other. If it throws, that is logged and the value is missing.
 */
@FunctionalInterface
public interface RequestPlaceholder {

    /** Returns the value, or null if it is missing. Called at most once for a request, and only if a rule reads it. */
    @Nullable
    String value(HttpServletRequest request);

    /** Tells whether this must run after Spring Security, as it does by default. */
    default boolean needsUser() {
        return true;
    }
}
