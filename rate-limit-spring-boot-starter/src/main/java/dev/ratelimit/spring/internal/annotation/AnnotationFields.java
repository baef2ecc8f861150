package dev.ratelimit.spring.internal.annotation;

import dev.ratelimit.Limit;
import dev.ratelimit.internal.config.Entry;
import dev.ratelimit.internal.config.Field;
import dev.ratelimit.spring.RateLimited;
import dev.ratelimit.spring.internal.properties.DeclaredFields;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.springframework.core.env.PropertyResolver;

/** Reads an annotation as the fields of a rule. */
final class AnnotationFields {

    // Part of stored keys: a field that joins these renames the budgets of every annotation that has it.
    private static final List<String> NAMING_FIELDS =
            List.of("policy", "limit", "burst", "refill", "bucket-key", "count");

    private AnnotationFields() {}

    static Map<String, Object> of(RateLimited annotation, PropertyResolver properties) {
        Map<String, Object> fields = DeclaredFields.of(annotation);
        if (fields.containsKey(Field.PRIORITY.key())
                && Set.of(Field.PRIORITY.key(), Field.NAME.key()).containsAll(fields.keySet())) {
            // With nothing to charge, it is compiled like a rule that only exempts.
            fields.put(Field.EXEMPT.key(), true);
        } else if (Arrays.stream(Field.values())
                .filter(field -> field.role() == Field.Role.LIMIT || field == Field.POLICY)
                .noneMatch(field -> fields.containsKey(field.key()))) {
            throw new IllegalArgumentException(
                    "it has no limit; give a rate, as in @RateLimited(\"10/1m\"), or burst with refill, or a quota,"
                            + " concurrency or policy");
        }
        fields.replaceAll((field, value) -> value instanceof String[] texts
                ? Arrays.stream(texts)
                        .map(properties::resolveRequiredPlaceholders)
                        .toList()
                : properties.resolveRequiredPlaceholders(value.toString()));
        return fields;
    }

    /** Tells repeated annotations apart by what they say, so that reordering them moves no budget. */
    static String summary(Map<String, Object> fields) {
        if (fields.containsKey(Field.EXEMPT.key())) {
            return Field.PRIORITY.key();
        }
        List<String> parts = new ArrayList<>();
        if (Stream.of("policy", "limit", "burst").noneMatch(fields::containsKey)) {
            parts.add(fields.containsKey("quota") ? "quota " + quotaPeriods(fields) : "concurrency");
        }
        for (String field : NAMING_FIELDS) {
            if (fields.containsKey(field)) {
                parts.add(String.valueOf(fields.get(field)).replaceAll("^\\[|]$", ""));
            }
        }
        return String.join(" ", parts) + (Objects.equals(fields.get("shadow"), "true") ? " shadow" : "");
    }

    /** Not the amounts, since a changed quota keeps what was used. */
    private static String quotaPeriods(Map<String, Object> fields) {
        try {
            return Entry.of(fields, "").toMap().get("quota") instanceof List<?> quotas
                    ? quotas.stream()
                            .map(quota ->
                                    Limit.quota(quota.toString()).quotaPeriod().orElseThrow())
                            .sorted()
                            .collect(Collectors.joining(", "))
                    : "";
        } catch (IllegalArgumentException reportedByTheCompiler) {
            return "";
        }
    }
}
