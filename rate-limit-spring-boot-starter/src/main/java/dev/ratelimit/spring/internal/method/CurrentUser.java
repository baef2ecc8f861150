package dev.ratelimit.spring.internal.method;

import dev.ratelimit.internal.template.Placeholder;
import java.security.Principal;
import org.jspecify.annotations.Nullable;

/** Who is calling where there is no request. */
public interface CurrentUser {

    /** Of an application without Spring Security. */
    CurrentUser NONE = new CurrentUser() {};

    /**
     * Returns the user's name or one of their claims, or null if that is not known.
     *
     * @param given the caller, as one of the method's arguments names them
     */
    default @Nullable String value(Placeholder placeholder, @Nullable Principal given) {
        return given != null && placeholder.kind() == Placeholder.Kind.USER ? given.getName() : null;
    }
}
