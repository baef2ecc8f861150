package dev.ratelimit.spring.internal.properties;

import dev.ratelimit.internal.config.Field;
import dev.ratelimit.spring.RateLimited;
import java.lang.reflect.Method;
import java.util.Comparator;
import java.util.EnumMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.springframework.aot.hint.MemberCategory;
import org.springframework.aot.hint.RuntimeHints;
import org.springframework.aot.hint.RuntimeHintsRegistrar;
import org.springframework.util.ReflectionUtils;

/** Copies properties and annotation attributes to the {@link Field}s of the same names, so each is only declared. */
public final class DeclaredFields {

    /** The settings that {@link #section} copies. */
    public static final List<String> SECTION_KEYS = List.of(
            "rules",
            "policies",
            "signatures",
            "credential-names",
            "multiplier",
            "zone",
            "ipv6-prefix",
            "exclude-paths",
            "usage");

    private static final Map<String, Field> RENAMED_ATTRIBUTES = Map.of("value", Field.LIMIT, "key", Field.BUCKET_KEY);

    private DeclaredFields() {}

    /** Returns the settings that decide matching, as the core's {@code SettingsReader} reads them. */
    public static Map<String, ?> section(RateLimitProperties properties, Supplier<List<String>> excludedByDefault) {
        Map<String, Object> policies = new LinkedHashMap<>();
        properties.getPolicies().forEach((name, policy) -> policies.put(name, of(policy)));
        Map<String, @Nullable Object> section = new LinkedHashMap<>();
        section.put(
                "rules", properties.getRules().stream().map(DeclaredFields::of).toList());
        section.put("policies", policies);
        section.put("signatures", properties.getSignatures());
        section.put("credential-names", properties.getCredentialNames());
        section.put("multiplier", properties.getMultiplier());
        section.put("zone", properties.getZone());
        section.put("ipv6-prefix", properties.getIpv6Prefix());
        section.put("exclude-paths", Objects.requireNonNullElseGet(properties.getExcludePaths(), excludedByDefault));
        section.put("usage.path", properties.getUsage().getPath());
        section.put("usage.of", properties.getUsage().getOf());
        section.values().removeIf(Objects::isNull);
        return section;
    }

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
    public static Map<String, Object> of(RateLimited annotation) {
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
            for (Class<?> type :
                    List.of(LimitProperties.class, RuleProperties.class, OutboundProperties.class, RateLimited.class)) {
                hints.reflection().registerType(type, MemberCategory.INVOKE_PUBLIC_METHODS);
            }
        }
    }
}
