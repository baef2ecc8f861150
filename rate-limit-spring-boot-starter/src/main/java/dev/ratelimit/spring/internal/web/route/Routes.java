package dev.ratelimit.spring.internal.web.route;

import dev.ratelimit.internal.template.Placeholder;
import jakarta.servlet.http.HttpServletRequest;
import java.util.Map;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Finds a request's handler before it runs. Mentions no type of Spring MVC, which is optional. */
public interface Routes {

    /** For an application without Spring MVC. */
    Routes NONE = request -> Route.NONE;

    /** Asks the handler mappings. Leaves the request and its body untouched, and does not throw. */
    Route find(HttpServletRequest request);

    /** As {@link #find}, but certain, since the mappings get the parameters of the body too. */
    default Route findWithForm(HttpServletRequest request, Supplier<Map<String, String[]>> form) {
        return find(request);
    }

    /** Returns the route that the request has already been given, or null before that. */
    default @Nullable Route dispatched(HttpServletRequest request) {
        return null;
    }

    /** Tells whether the request is Spring MVC's, and not another servlet's. */
    default boolean reachesDispatcher(HttpServletRequest request) {
        return false;
    }

    /** Tells whether any handler converts this value or a part of it, so that a look-up could change a key. */
    default boolean converts(Placeholder placeholder) {
        return false;
    }
}
