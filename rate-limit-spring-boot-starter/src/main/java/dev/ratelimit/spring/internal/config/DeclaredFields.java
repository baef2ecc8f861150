package dev.ratelimit.spring.internal.config;

import dev.ratelimit.internal.config.Field;
import dev.ratelimit.spring.RateLimited;
import dev.ratelimit.spring.internal.properties.LimitProperties;
import dev.ratelimit.spring.internal.properties.RuleProperties;
import java.lang.reflect.Method;
import java.util.Comparator;
import java.util.EnumMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.springframework.aot.hint.MemberCategory;
import org.springframework.aot.hint.RuntimeHints;
import org.springframework.aot.hint.RuntimeHintsRegistrar;
import org.springframework.util.ReflectionUtils;

/** Copies properties and annotation attributes to the {@link Field}s of the same names, so each is only declared. */
public final class DeclaredFields {

    private static final Map<String, Field> RENAMED_ATTRIBUTES = Map.of("value", Field.LIMIT, "key", Field.BUCKET_KEY);

    private DeclaredFields() {}

    /** Returns the properties of a rule or policy that are set, by their fields' keys, the limits first. */
    public static Map<String, Object> of(LimitProperties properties) {
        Map<String, Object> fields = new LinkedHashMap<>();
        getters(properties.getClass()).entrySet().stream()
                .sorted(Comparator.comparing(getter -> !Field.OF_A_LIMIT.contains(getter.getKey())))
                .forEach(getter -> {
                    Object value = ReflectionUtils.invokeMethod(getter.getValue(), properties);
                    if (value != null) {
                        fields.put(getter.getKey().key(), value);
                    }
                });
        return fields;
    }

    /** Returns the attributes that differ from their defaults, by their fields' keys. */
    static Map<String, Object> of(RateLimited annotation) {
        Map<String, Object> fields = new LinkedHashMap<>();
        attributes().forEach((field, attribute) -> {
            Object value = ReflectionUtils.invokeMethod(attribute, annotation);
            if (value != null && !Objects.deepEquals(value, attribute.getDefaultValue())) {
                fields.put(field.key(), value);
            }
        });
        return fields;
    }

    static Map<Field, Method> getters(Class<? extends LimitProperties> type) {
        Map<Field, Method> getters = new EnumMap<>(Field.class);
        for (Method method : type.getMethods()) {
            Field field = method.getName().startsWith("get")
                    ? Field.named(method.getName().substring(3))
                    : null;
            if (field != null) {
                getters.put(field, method);
            }
        }
        return getters;
    }

    static Map<Field, Method> attributes() {
        Map<Field, Method> attributes = new EnumMap<>(Field.class);
        for (Method method : RateLimited.class.getMethods()) {
            Field field = RENAMED_ATTRIBUTES.getOrDefault(method.getName(), Field.named(method.getName()));
            if (field != null) {
                attributes.put(field, method);
            }
        }
        return attributes;
    }

    /** Keeps the getters and attributes in a native image. */
    static final class Hints implements RuntimeHintsRegistrar {

        @Override
        public void registerHints(RuntimeHints hints, @Nullable ClassLoader classLoader) {
            for (Class<?> type : List.of(LimitProperties.class, RuleProperties.class, RateLimited.class)) {
                hints.reflection().registerType(type, MemberCategory.INVOKE_PUBLIC_METHODS);
            }
        }
    }
}
