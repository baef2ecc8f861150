package dev.ratelimit.spring.testing;

import java.util.stream.Stream;
import org.springframework.util.ClassUtils;

/** Finds types that Boot 3.5 and 4 keep in different packages. */
public final class Types {

    private Types() {}

    public static Stream<Class<?>> present(String... names) {
        return Stream.of(names)
                .filter(name -> ClassUtils.isPresent(name, null))
                .map(name -> ClassUtils.resolveClassName(name, null));
    }
}
