package dev.ratelimit.internal.limiter;

import dev.ratelimit.Limit;
import dev.ratelimit.internal.json.Json;
import dev.ratelimit.internal.store.Claim;
import dev.ratelimit.internal.store.Contents;
import dev.ratelimit.internal.store.Controls;
import dev.ratelimit.internal.store.Micros;
import dev.ratelimit.internal.text.Text;
import java.math.BigDecimal;
import java.time.Duration;
import java.time.Instant;
import java.time.format.DateTimeParseException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Reads a snapshot, and accepts nothing that a store could not have written. */
final class SnapshotReader {

    private static final int MAX_LENGTH = 16_000_000;

    /** The fields that are still unread. */
    private final Map<?, ?> fields;

    private SnapshotReader(String name, @Nullable Object json) {
        if (!(json instanceof Map<?, ?> object)) {
            throw new IllegalArgumentException(name + " must be a JSON object");
        }
        this.fields = new HashMap<>(object);
    }

    static Snapshot read(String json) {
        long version;
        try {
            if (json.length() > MAX_LENGTH) {
                throw new IllegalArgumentException("it is over " + MAX_LENGTH + " characters long");
            }
            SnapshotReader reader = new SnapshotReader("it", Json.parse(json));
            version = reader.number("version", 0, Integer.MAX_VALUE);
            if (version == Snapshot.VERSION) {
                return reader.snapshot();
            }
        } catch (IllegalArgumentException e) {
            throw new IllegalArgumentException("The snapshot is damaged: " + e.getMessage(), e);
        }
        throw new IllegalArgumentException(
                "The snapshot is of version " + version + ", but this release reads only version " + Snapshot.VERSION);
    }

    private Snapshot snapshot() {
        String key = text("key", take("key"));
        long takenAt = time("takenAt", take("takenAt"), 0, Micros.LATEST);
        Limit limit = new SnapshotReader("'limit'", take("limit")).limit();
        Controls controls = controls(limit, takenAt);
        Contents contents = limit.algorithm() == Limit.Algorithm.TOKEN_BUCKET
                ? tokens(limit, controls)
                : new Contents(limit, 0, 0, 0, log(limit), controls);
        checkAllRead();
        return new Snapshot(key, takenAt, contents);
    }

    private Limit limit() {
        String algorithm = text("algorithm", take("algorithm"));
        long capacity = number("capacity", 0, Claim.MAX_TOKENS);
        long refill = number("refillTokens", 0, Claim.MAX_TOKENS);
        Duration period;
        try {
            period = Duration.parse(text("refillPeriod", take("refillPeriod")));
        } catch (DateTimeParseException e) {
            throw new IllegalArgumentException("'refillPeriod' must be an ISO 8601 duration", e);
        }
        Limit limit = switch (algorithm) {
            case Snapshot.TOKEN_BUCKET -> Limit.tokenBucket(capacity, refill, period);
            case Snapshot.SLIDING_WINDOW -> Limit.slidingWindow(capacity, period);
            default -> throw new IllegalArgumentException("'" + Text.printable(algorithm) + "' is not an algorithm");
        };
        if (limit.refillTokens() != refill) {
            throw new IllegalArgumentException("'refillTokens' must be " + limit.refillTokens() + ", not " + refill);
        }
        checkAllRead();
        return limit;
    }

    private Controls controls(Limit limit, long takenAt) {
        Controls controls = Controls.NONE.withBlock(end("blockedUntil", takenAt, 0));
        if (!(take("overridden") instanceof Boolean overridden)) {
            throw new IllegalArgumentException("'overridden' must be true or false");
        }
        if (!overridden) {
            return controls;
        }
        Arguments.notHardBlock("override", limit, "no store holds one");
        return controls.withOverride(limit, end("overriddenUntil", takenAt, Micros.FOREVER), 0);
    }

    private Contents tokens(Limit limit, Controls controls) {
        long tokens = number("tokens", limit.isHardBlock() ? 0 : -Claim.MAX_TOKENS, limit.capacity());
        long fraction = number("fraction", 0, tokens == limit.capacity() ? 0 : Micros.of(limit.refillPeriod()) - 1);
        long refilledAt = time("refilledAt", take("refilledAt"), 0, Micros.LATEST);
        return new Contents(limit, tokens, fraction, refilledAt, List.of(), controls);
    }

    private List<Contents.Entry> log(Limit limit) {
        if (!(take("log") instanceof List<?> rows)) {
            throw new IllegalArgumentException("'log' must be a list");
        }
        List<Contents.Entry> log = new ArrayList<>();
        long earliest = 0;
        long room = limit.capacity() + 2 * Claim.MAX_TOKENS;
        for (Object row : rows) {
            String name = "log[" + log.size() + "]";
            if (!(row instanceof List<?> pair) || pair.size() != 2) {
                throw new IllegalArgumentException("'" + name + "' must be a time and a number of tokens");
            }
            Contents.Entry entry = new Contents.Entry(
                    time(name, pair.get(0), earliest, Micros.LATEST), number(name, pair.get(1), 1, room));
            log.add(entry);
            earliest = entry.at() + 1;
            room -= entry.tokens();
        }
        return log;
    }

    private long end(String name, long takenAt, long ifAbsent) {
        return fields.containsKey(name)
                ? time(name, take(name), takenAt + 1, Micros.LATEST + Micros.HORIZON)
                : ifAbsent;
    }

    private long number(String name, long min, long max) {
        return number(name, take(name), min, max);
    }

    private static long number(String name, @Nullable Object value, long min, long max) {
        if (value instanceof BigDecimal number
                && number.scale() == 0
                && number.compareTo(BigDecimal.valueOf(min)) >= 0
                && number.compareTo(BigDecimal.valueOf(max)) <= 0) {
            return number.longValue();
        }
        throw new IllegalArgumentException("'" + name + "' must be a whole number from " + min + " to " + max
                + ", but is " + Text.printable(Json.write(value)));
    }

    private static long time(String name, @Nullable Object value, long min, long max) {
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

    private @Nullable Object take(String name) {
        if (!fields.containsKey(name)) {
            throw new IllegalArgumentException("'" + name + "' is missing");
        }
        return fields.remove(name);
    }

    private void checkAllRead() {
        if (!fields.isEmpty()) {
            throw new IllegalArgumentException(Text.printable(fields.keySet().toString()) + " should not be there");
        }
    }
}
