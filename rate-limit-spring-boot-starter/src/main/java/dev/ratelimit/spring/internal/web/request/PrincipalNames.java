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

    private static final List<String> MAP_KEYS =
            Stream.concat(PROPERTIES.stream(), CLAIMS.stream()).distinct().toList();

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
            return first(map, MAP_KEYS);
        }
        boolean preferred = true;
        for (Method accessor : ACCESSORS.get(principal.getClass())) {
            Object value = ReflectionUtils.invokeMethod(accessor, principal);
            String name = text(value);
            if (name != null) {
                // The user with the id 42 and no username is not the one who chose the username "42".
                return preferred ? name : accessor.getName() + "=" + name;
            }
            preferred &= !couldBeAName(value);
        }
        return null;
    }

    static @Nullable String ofClaims(Map<?, ?> claims) {
        return first(claims, CLAIMS);
    }

    /** As for an object, whose properties are the keys that the map has. */
    private static @Nullable String first(Map<?, ?> values, List<String> keys) {
        boolean preferred = true;
        for (String key : keys) {
            Object value = values.get(key);
            String name = text(value);
            if (name != null) {
                return preferred ? name : key + "=" + name;
            }
            preferred &= !(values.containsKey(key) && couldBeAName(value));
        }
        return null;
    }

    /** Tells whether another principal may have a name in the property that has this value. */
    private static boolean couldBeAName(@Nullable Object value) {
        return value == null || isPlain(value);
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
