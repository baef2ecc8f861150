package dev.ratelimit.spring.internal.compat;

import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.springframework.util.ClassUtils;
import org.springframework.util.ReflectionUtils;

/** Reaches Spring 7's message converters for Jackson 3 by name, since Spring 6 has no such types. */
public final class Jackson3Converters {

    private static final String CONVERTER = "org.springframework.http.converter.AbstractJacksonHttpMessageConverter";
    private static final String GETTER = "getMapper";

    private Jackson3Converters() {}

    static List<Assumption> assumptions(@Nullable ClassLoader loader) {
        return List.of(new Assumption(
                CONVERTER,
                "Spring's converter for Jackson 3 shows its mapper",
                () -> !ClassUtils.isPresent("tools.jackson.databind.ObjectMapper", loader)
                        || ClassUtils.hasMethod(ClassUtils.forName(CONVERTER, loader), GETTER),
                "keys are read from JSON bodies without the settings of the application's mapper"));
    }

    /** Returns the converter's mapper, or null if it is another kind of converter. */
    public static @Nullable Object mapperOf(Object converter) {
        for (Class<?> type = converter.getClass(); type != null; type = type.getSuperclass()) {
            if (type.getName().equals(CONVERTER) && ClassUtils.hasMethod(type, GETTER)) {
                return Objects.requireNonNull(
                        ReflectionUtils.invokeMethod(ClassUtils.getMethod(type, GETTER), converter));
            }
        }
        return null;
    }
}
