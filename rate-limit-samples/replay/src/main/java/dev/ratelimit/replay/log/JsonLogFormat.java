package dev.ratelimit.replay.log;

import dev.ratelimit.internal.template.Placeholder;
import dev.ratelimit.internal.text.Spelling;
import dev.ratelimit.replay.log.text.JsonObjects;
import dev.ratelimit.replay.log.text.Timestamps;
import dev.ratelimit.replay.log.text.UnreadableLineException;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** Reads a line that is one JSON object, by its {@link JsonDialect} and the fields that the user has named. */
final class JsonLogFormat implements LogFormat {

    private static final List<String> FAMILIES = List.of("header.", "cookie.", "claim.", "form.", "json.");
    private static final String ROUTE = "route";

    /** What Caddy and Traefik log for a credential. As a value it would make all clients one. */
    private static final String REDACTED = "REDACTED";

    /** An application may put a request's method and path in each message that it logs while it serves it. */
    private static final LogLine.Source MESSAGES = new LogLine.Source(
            "a logger's JSON with no status",
            false,
            "has a logger's messages with a method and a path but no status, and each was replayed as a request. Remove them if they repeat one.");

    private static final List<String> LOGGER_KEYS = List.of("logger_name", "loggerName", "logger", "log.logger");

    private final Timestamps timestamps = new Timestamps();
    private final Map<String, String> chosen = new HashMap<>();
    private final List<Keys> dialects = new ArrayList<>();

    /** Takes the arguments of {@link LogFormats#LogFormats}. */
    JsonLogFormat(Map<String, String> named, Set<String> beans) {
        Set<String> words = new TreeSet<>(Set.of(ROUTE));
        for (LogField field : LogField.values()) {
            words.add(field.word());
        }
        named.forEach((written, key) -> {
            String name = written.toLowerCase(Locale.ROOT);
            if (!words.contains(name)
                    && !beans.contains(written)
                    && FAMILIES.stream().noneMatch(name::startsWith)) {
                words.addAll(beans);
                FAMILIES.forEach(family -> words.add(family + "NAME"));
                throw new IllegalArgumentException(
                        "--field cannot name " + Spelling.quote(written) + "; " + Spelling.suggest(written, words));
            }
            chosen.put(name, key);
        });
        JsonDialect.ALL.forEach(dialect -> dialects.add(new Keys(dialect, chosen)));
    }

    @Override
    public @Nullable LogLine parse(String line) throws UnreadableLineException {
        if (!line.startsWith("{")) {
            return null;
        }
        Map<?, ?> object = withPayload(JsonObjects.parse(line));
        for (Keys keys : dialects) {
            if (keys.dialect.recognizes().test(object)) {
                return line(new Entry(object, keys));
            }
        }
        return null;
    }

    /** Cloud Logging nests what a container wrote as JSON, and may take the time out of it. */
    private static Map<?, ?> withPayload(Map<?, ?> object) {
        if (!(object.get("jsonPayload") instanceof Map<?, ?> payload)) {
            return object;
        }
        Map<Object, Object> both = new HashMap<>(object);
        both.putAll(payload);
        return both;
    }

    private LogLine line(Entry entry) throws UnreadableLineException {
        JsonDialect.Excluded excluded = entry.keys().dialect.excluded();
        if (excluded != null && excluded.recognizes().test(entry.object())) {
            throw new UnreadableLineException(excluded.reason());
        }
        String time = entry.require(LogField.TIME);
        // Tomcat keeps the brackets of the common format.
        long micros = timestamps.parse(
                time.startsWith("[") && time.endsWith("]") ? time.substring(1, time.length() - 1) : time);
        if (entry.field(LogField.REQUEST) == null) {
            entry.require(LogField.PATH);
            entry.require(LogField.METHOD);
        }
        boolean message = entry.field(LogField.STATUS) == null
                && LOGGER_KEYS.stream().anyMatch(key -> JsonObjects.find(entry.object(), key, false) != null);
        return LogField.line(
                message ? MESSAGES : entry.keys().dialect.source(),
                micros,
                entry::field,
                entry.keys().partsNamed,
                entry);
    }

    /** The keys to try in one dialect. */
    private static final class Keys {
        final JsonDialect dialect;
        final boolean partsNamed;
        private final Map<String, String> chosen;
        private final Map<LogField, List<String>> fields = new EnumMap<>(LogField.class);
        private final Map<Placeholder, List<String>> placeholders = new ConcurrentHashMap<>();

        Keys(JsonDialect dialect, Map<String, String> chosen) {
            this.dialect = dialect;
            this.chosen = chosen;
            partsNamed = chosen.containsKey(LogField.METHOD.word()) || chosen.containsKey(LogField.PATH.word());
            for (LogField field : LogField.values()) {
                List<String> keys = new ArrayList<>(split(dialect.fields().get(field)));
                // To other writers "host" is the peer, or their own machine.
                if (field != LogField.HOST && !dialect.equals(JsonDialect.PLAIN)) {
                    keys.addAll(split(JsonDialect.PLAIN.fields().get(field)));
                }
                String named = chosen.get(field.word());
                fields.put(field, named == null ? keys : List.of(named));
            }
            if (chosen.containsKey(LogField.REQUEST.word()) && !chosen.containsKey(LogField.PATH.word())) {
                fields.remove(LogField.PATH);
            }
        }

        List<String> of(LogField field) {
            return fields.getOrDefault(field, List.of());
        }

        List<String> of(Placeholder placeholder) {
            LogField field = LogField.of(placeholder);
            return field == null ? placeholders.computeIfAbsent(placeholder, this::list) : of(field);
        }

        private List<String> list(Placeholder placeholder) {
            String name = placeholder.toString();
            String lower = name.toLowerCase(Locale.ROOT);
            String named = chosen.get(lower);
            if (named != null) {
                return List.of(named);
            }
            List<String> keys = new ArrayList<>();
            for (String key : split(dialect.others().get(lower.substring(0, lower.indexOf('.') + 1) + "*"))) {
                keys.add(key.replace("*", placeholder.name()));
                keys.add(key.replace("*", placeholder.name().replace('-', '_')));
            }
            keys.addAll(split(dialect.others().get(lower)));
            keys.add(name);
            String nginx = placeholder.kind() == Placeholder.Kind.HEADER ? "http_" + placeholder.name() : name;
            keys.add(nginx.toLowerCase(Locale.ROOT).replace('-', '_').replace('.', '_'));
            return List.copyOf(keys);
        }

        private static List<String> split(@Nullable String keys) {
            return keys == null ? List.of() : List.of(keys.split(" ", -1));
        }
    }

    private record Entry(Map<?, ?> object, Keys keys) implements LogLine.Values {

        @Nullable
        String field(LogField field) {
            String value = first(keys.of(field), false, false);
            if (value != null
                    && field == LogField.TIME
                    && value.indexOf(':') == 2
                    && object.get("date") instanceof String day) {
                return day + " " + value;
            }
            return value == null ? null : keys.dialect.encoding().target(value);
        }

        String require(LogField field) throws UnreadableLineException {
            String value = field(field);
            if (value == null) {
                throw new UnreadableLineException(
                        "it has no " + field.word() + "; name its field with --field " + field.word() + "=FIELD");
            }
            return value;
        }

        @Override
        public @Nullable String get(Placeholder wanted) {
            return decoded(first(keys.of(wanted), wanted.kind() == Placeholder.Kind.HEADER, false));
        }

        @Override
        public @Nullable String all(Placeholder header) {
            return decoded(first(keys.of(header), true, true));
        }

        private @Nullable String decoded(@Nullable String value) {
            return value == null ? null : keys.dialect.encoding().header(value);
        }

        private @Nullable String first(List<String> names, boolean header, boolean joined) {
            for (String name : names) {
                Object value = JsonObjects.find(object, name, header);
                if (value instanceof List<?> items && !items.isEmpty()) {
                    value = joined
                            ? items.stream().map(String::valueOf).collect(Collectors.joining(","))
                            : items.get(0);
                }
                if (value instanceof String text && !text.isBlank() && !(header && text.equals(REDACTED))) {
                    return text.strip();
                }
            }
            return null;
        }
    }
}
