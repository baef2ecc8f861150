package dev.ratelimit.spring.internal.actuate;

import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.LinkedHashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.springframework.boot.actuate.endpoint.OperationResponseBody;

/** A JSON object of plain values, which every version and setting of Jackson writes alike. */
final class Fields extends LinkedHashMap<String, Object> implements OperationResponseBody {

    private static final long serialVersionUID = 1;

    static Fields of(Map<String, ?> values) {
        Fields fields = new Fields();
        fields.putAll(values);
        return fields;
    }

    /** Adds a field, unless its value is null. */
    Fields with(String name, @Nullable Object value) {
        if (value != null) {
            put(
                    name,
                    value instanceof Instant time
                            ? time.truncatedTo(ChronoUnit.MILLIS).toString()
                            : value);
        }
        return this;
    }
}
