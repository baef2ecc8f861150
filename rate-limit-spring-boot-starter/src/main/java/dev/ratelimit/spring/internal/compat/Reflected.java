package dev.ratelimit.spring.internal.compat;

import java.lang.reflect.Method;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.springframework.util.ClassUtils;
import org.springframework.util.ReflectionUtils;

/** An object of a type that Boot 3.5 and 4 keep in different packages, so that one jar cannot name it. */
record Reflected(Object object) {

    /** Returns those of the types that are on the class path. */
    static Stream<Class<?>> present(@Nullable ClassLoader loader, String... names) {
        return Stream.of(names)
                .filter(name -> ClassUtils.isPresent(name, loader))
                .map(name -> ClassUtils.resolveClassName(name, loader));
    }

    /** Returns a getter's value; nothing if that is null, or this version of Boot lacks the getter. */
    <T> Optional<T> get(String getter, Class<T> type) {
        Method method = ReflectionUtils.findMethod(object.getClass(), getter);
        if (method == null) {
            return Optional.empty();
        }
        Method callable = ClassUtils.getInterfaceMethodIfPossible(method, object.getClass());
        ReflectionUtils.makeAccessible(callable);
        return Optional.ofNullable(type.cast(ReflectionUtils.invokeMethod(callable, object)));
    }

    Optional<Reflected> part(String getter) {
        return get(getter, Object.class).map(Reflected::new);
    }

    List<Reflected> parts(String getter) {
        return get(getter, Object.class).stream()
                .flatMap(list -> ((List<?>) list).stream())
                .map(Reflected::new)
                .toList();
    }

    String text(String getter) {
        return get(getter, String.class).orElse("");
    }

    int number(String getter) {
        return get(getter, Integer.class).orElse(0);
    }

    /** The object's own text may hold a password. */
    @Override
    public String toString() {
        return object.getClass().getName();
    }
}
