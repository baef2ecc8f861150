package dev.ratelimit.spring.internal.api;

import dev.ratelimit.internal.json.Json;
import dev.ratelimit.internal.text.Text;
import java.math.BigDecimal;
import java.nio.charset.StandardCharsets;
import java.util.List;
import java.util.Map;

/** The fields of a request's body. No body is one without fields, and a field that is null is one left out. */
final class BodyFields {

    private final Map<?, ?> fields;

    private BodyFields(Map<?, ?> fields) {
        this.fields = fields;
    }

    /** Refuses fields that are not {@code known}, since a misspelt cost would otherwise be charged as 1. */
    static BodyFields parse(byte[] body, List<String> known) {
        String text = new String(body, StandardCharsets.UTF_8);
        if (text.isBlank()) {
            return new BodyFields(Map.of());
        }
        if (text.indexOf('\0') >= 0) {
            throw ApiException.invalid("The body must be JSON in UTF-8, but is UTF-16 or binary");
        }
        Object parsed;
        try {
            parsed = Json.parse(text);
        } catch (IllegalArgumentException e) {
            throw ApiException.invalid("The body is " + e.getMessage());
        }
        if (!(parsed instanceof Map<?, ?> fields)) {
            throw ApiException.invalid("The body must be a JSON object");
        }
        for (Object name : fields.keySet()) {
            if (!known.contains(name.toString())) {
                throw ApiException.invalid("Unknown field '" + Text.printable(name.toString()) + "'; the fields are "
                        + String.join(", ", known));
            }
        }
        return new BodyFields(fields);
    }

    boolean has(String name) {
        return fields.get(name) != null;
    }

    long wholeNumber(String name, long min, long max) {
        Object value = fields.get(name);
        if (value instanceof BigDecimal number
                && number.compareTo(BigDecimal.valueOf(min)) >= 0
                && number.compareTo(BigDecimal.valueOf(max)) <= 0
                && number.stripTrailingZeros().scale() <= 0) {
            return number.longValue();
        }
        throw ApiException.invalid(name + " must be a whole number from " + min + " to " + max + ", but is "
                + (value == null ? "missing" : Text.printable(Json.write(value))));
    }
}
