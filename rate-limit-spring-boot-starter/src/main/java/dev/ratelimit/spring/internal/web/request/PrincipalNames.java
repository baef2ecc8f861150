package dev.ratelimit.spring.internal.web.request;

import java.lang.reflect.Method;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.UUID;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.springframework.util.ReflectionUtils;
import org.springframework.util.StringUtils;

/** Finds a name in a principal of an unknown type, whose {@code toString()} may change or show a password. */
final class PrincipalNames {

    /** What is unique comes before what two people can share. */
    private static final List<String> PROPERTIES =
            List.of("username", "userName", "login", "userId", "subject", "id", "email", "name");

    /** Not {@code jti}, which is another in each token. */
    private static final List<String> CLAIMS =
            List.of("sub", "username", "user_name", "preferred_username", "client_id");

    private static final ClassValue<List<Method>> ACCESSORS = new ClassValue<>() {
        @Override
        protected List<Method> computeValue(Class<?> type) {
            List<Method> found = new ArrayList<>();
            for (String property : PROPERTIES) {
                Stream.of("get" + StringUtils.capitalize(property), property)
                        .map(name -> ReflectionUtils.findMethod(type, name))
                        .filter(Objects::nonNull)
                        .filter(method -> method.getReturnType() != void.class && method.trySetAccessible())
                        .findFirst()
                        .ifPresent(found::add);
            }
            return List.copyOf(found);
        }
    };

    private PrincipalNames() {}

    static @Nullable String of(Object principal) {
        if (principal instanceof Map<?, ?> map) {
            String name = first(map, PROPERTIES);
            return name != null ? name : ofClaims(map);
        }
        boolean preferred = true;
        for (Method accessor : ACCESSORS.get(principal.getClass())) {
            Object value = ReflectionUtils.invokeMethod(accessor, principal);
            String name = text(value);
            if (name != null) {
                // The user with the id 42 and no username is not the one who chose the username "42".
                return preferred ? name : accessor.getName() + "=" + name;
            }
            preferred &= value != null && !isPlain(value);
        }
        return null;
    }

    static @Nullable String ofClaims(Map<?, ?> claims) {
        return first(claims, CLAIMS);
    }

    private static @Nullable String first(Map<?, ?> values, List<String> keys) {
        return keys.stream()
                .map(key -> text(values.get(key)))
                .filter(Objects::nonNull)
                .findFirst()
                .orElse(null);
    }

    /** Tells whether a value's text is the value itself. */
    static boolean isPlain(@Nullable Object value) {
        return value instanceof CharSequence
                || value instanceof Number
                || value instanceof UUID
                || value instanceof Enum;
    }

    private static @Nullable String text(@Nullable Object value) {
        String text = isPlain(value) ? String.valueOf(value) : "";
        return text.isEmpty() ? null : text;
    }
}
