package dev.ratelimit.internal.algorithm;

import dev.ratelimit.internal.json.Json;
import dev.ratelimit.internal.text.Text;
import java.math.BigDecimal;
import java.time.Duration;
import java.time.Instant;
import java.time.format.DateTimeParseException;
import java.util.HashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** One JSON object of a snapshot. Each field is taken once, and one that is missing or out of range is named. */
public final class SnapshotFields {

    /** The fields that are still unread. */
    private final Map<?, ?> fields;

    public SnapshotFields(String name, @Nullable Object json) {
        if (!(json instanceof Map<?, ?> object)) {
            throw new IllegalArgumentException(name + " must be a JSON object");
        }
        this.fields = new HashMap<>(object);
    }

    public boolean has(String name) {
        return fields.containsKey(name);
    }

    public String text(String name) {
        return text(name, take(name));
    }

    Duration duration(String name) {
        try {
            return Duration.parse(text(name));
        } catch (DateTimeParseException e) {
            throw new IllegalArgumentException("'" + name + "' must be an ISO 8601 duration", e);
        }
    }

    public long time(String name, long min, long max) {
        return time(name, take(name), min, max);
    }

    public long number(String name, long min, long max) {
        return number(name, take(name), min, max);
    }

    static long number(String name, @Nullable Object value, long min, long max) {
        if (value instanceof BigDecimal number
                && number.scale() == 0
                && number.compareTo(BigDecimal.valueOf(min)) >= 0
                && number.compareTo(BigDecimal.valueOf(max)) <= 0) {
            return number.longValue();
        }
        throw new IllegalArgumentException("'" + name + "' must be a whole number from " + min + " to " + max
                + ", but is " + Text.printable(Json.write(value)));
    }

    static long time(String name, @Nullable Object value, long min, long max) {
        String text = text(name, value);
        Instant earliest = Micros.toInstant(min);
        Instant latest = Micros.toInstant(max);
        try {
            Instant time = Instant.parse(text);
            if (time.isBefore(earliest) || time.isAfter(latest)) {
                throw new IllegalArgumentException(
                        "'" + name + "' must be from " + earliest + " to " + latest + ", but is " + time);
            }
            return Micros.of(Duration.ofSeconds(time.getEpochSecond(), time.getNano()));
        } catch (DateTimeParseException e) {
            throw new IllegalArgumentException(
                    "'" + name + "' must be an ISO 8601 time, but is '" + Text.printable(text) + "'", e);
        }
    }

    private static String text(String name, @Nullable Object value) {
        if (value instanceof String text) {
            return text;
        }
        throw new IllegalArgumentException("'" + name + "' must be a string");
    }

    public @Nullable Object take(String name) {
        if (!fields.containsKey(name)) {
            throw new IllegalArgumentException("'" + name + "' is missing");
        }
        return fields.remove(name);
    }

    public void checkAllRead() {
        if (!fields.isEmpty()) {
            throw new IllegalArgumentException(Text.printable(fields.keySet().toString()) + " should not be there");
        }
    }
}
