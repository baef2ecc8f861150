package dev.ratelimit.rules;

import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Objects;

/**
 * One rule as it is written, with the fields of a rule in {@code application.yml}. It is validated when it is put in
 * force, by the same checks as every other rule. Immutable as long as its values are.
 *
 * <pre>{@code
 * Rule.named("api").with("path", "/api/**").with("limit", List.of("10/1s", "1000/1h"))
 * }</pre>
 */
public final class Rule {

    private final Map<String, Object> fields;
    private final String origin;

    private Rule(Map<String, ?> fields, String origin) {
        this.fields = Collections.unmodifiableMap(new LinkedHashMap<>(fields));
        this.origin = Objects.requireNonNull(origin, "origin");
    }

    /** Starts a rule that has only a name. */
    public static Rule named(String name) {
        return of(Map.of("name", name));
    }

    /** Makes a rule from its fields, whose values are text, numbers, booleans or lists of those. */
    public static Rule of(Map<String, ?> fields) {
        return new Rule(fields, "");
    }

    /** Returns a copy with one field set. */
    public Rule with(String field, Object value) {
        Map<String, Object> changed = new LinkedHashMap<>(fields);
        changed.put(Objects.requireNonNull(field, "field"), Objects.requireNonNull(value, field));
        return new Rule(changed, origin);
    }

    /** Returns a copy that says where it was written, such as a table and a row, for messages. */
    public Rule withOrigin(String origin) {
        return new Rule(fields, origin);
    }

    /** Returns the fields, unmodifiable. */
    public Map<String, Object> fields() {
        return fields;
    }

    /** Returns where this was written, or the empty text. */
    public String origin() {
        return origin;
    }

    @Override
    public String toString() {
        return fields.toString();
    }
}
