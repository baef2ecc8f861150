package dev.ratelimit.spring.internal.method;

import dev.ratelimit.internal.match.RequestView;
import dev.ratelimit.internal.template.Placeholder;
import dev.ratelimit.spring.internal.config.RulesInForce;
import java.lang.reflect.Method;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** The request in which a method is called, if there is one. It keeps servlet types from applications without them. */
public interface CurrentRequest {

    /** Of an application that serves no requests. */
    CurrentRequest NONE = new CurrentRequest() {};

    default boolean isPresent() {
        return false;
    }

    /** Returns this thread's request, with the call's arguments, or null if it has none. */
    default @Nullable RequestView view(RulesInForce rules, Function<Placeholder, @Nullable String> arguments) {
        return null;
    }

    /**
     * Decides a handler's rules as part of this thread's request, and throws if that has answered the request.
     *
     * @return false if the thread has no request
     */
    default boolean decideHandler(Method implementation, Function<Placeholder, @Nullable String> arguments) {
        return false;
    }
}
