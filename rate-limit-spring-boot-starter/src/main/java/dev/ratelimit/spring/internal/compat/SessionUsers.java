package dev.ratelimit.spring.internal.compat;

import java.security.Principal;
import java.util.HashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Finds the user of a WebSocket session. Neither of the libraries that have such sessions is a dependency. */
public final class SessionUsers {

    private static final Map<Class<?>, String> GETTERS = new HashMap<>();

    static {
        ClassLoader loader = SessionUsers.class.getClassLoader();
        Reflected.present(loader, "org.springframework.web.socket.WebSocketSession")
                .forEach(type -> GETTERS.put(type, "getPrincipal"));
        Reflected.present(loader, "jakarta.websocket.Session").forEach(type -> GETTERS.put(type, "getUserPrincipal"));
    }

    private SessionUsers() {}

    /** Returns the first of a call's arguments that is a principal, or the principal of the first that is a session. */
    public static @Nullable Principal among(@Nullable Object[] arguments) {
        for (Object argument : arguments) {
            if (argument instanceof Principal principal) {
                return principal;
            }
            for (Map.Entry<Class<?>, String> session : GETTERS.entrySet()) {
                if (argument != null && session.getKey().isInstance(argument)) {
                    return new Reflected(argument)
                            .get(session.getValue(), Principal.class)
                            .orElse(null);
                }
            }
        }
        return null;
    }
}
