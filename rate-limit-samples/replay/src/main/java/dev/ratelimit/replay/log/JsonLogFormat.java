package dev.ratelimit.replay.log;

import dev.ratelimit.internal.json.Json;
import dev.ratelimit.internal.template.Placeholder;
import dev.ratelimit.internal.text.Spelling;
import dev.ratelimit.internal.text.Text;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.TreeSet;
import org.jspecify.annotations.Nullable;

/** Reads a line that is one JSON object. */
public final class JsonLogFormat {

    private static final Map<String, List<String>> USUAL_FIELDS = Map.of(
            "time", List.of("time", "timestamp", "@timestamp", "ts", "time_iso8601", "time_local"),
            "ip", List.of("ip", "remote_addr", "client_ip", "remote_ip"),
            "method", List.of("method", "request_method"),
            "path", List.of("request_uri", "path", "uri", "url"),
            "query", List.of("query", "query_string", "args"),
            "request", List.of("request"),
            "status", List.of("status", "status_code"),
            "user", List.of("user", "remote_user"),
            "host", List.of("host", "http_host"));
    private static final List<String> FAMILIES = List.of("header.", "cookie.", "claim.", "form.", "json.");
    private static final String ROUTE = "route";

    private final Timestamps timestamps = new Timestamps();
    private final Map<String, List<String>> fields = new HashMap<>(USUAL_FIELDS);
    private final Map<Placeholder, List<String>> placeholderFields = new HashMap<>();

    /**
     * @param chosen the log's field for each thing that the user has named
     * @param beans the application's own placeholders
     * @throws IllegalArgumentException for a thing that no rule could read
     */
    public JsonLogFormat(Map<String, String> chosen, Set<String> beans) {
        chosen.forEach((written, field) -> {
            String name = written.toLowerCase(Locale.ROOT);
            if (!USUAL_FIELDS.containsKey(name)
                    && !name.equals(ROUTE)
                    && !beans.contains(written)
                    && FAMILIES.stream().noneMatch(name::startsWith)) {
                Set<String> known = new TreeSet<>(USUAL_FIELDS.keySet());
                known.add(ROUTE);
                known.addAll(beans);
                FAMILIES.forEach(family -> known.add(family + "NAME"));
                throw new IllegalArgumentException(
                        "--field cannot name " + Spelling.quote(written) + "; " + Spelling.suggest(written, known));
            }
            fields.put(name, List.of(field));
        });
        if (chosen.containsKey("request") && !chosen.containsKey("path")) {
            fields.put("path", List.of());
        }
    }

    LogLine parse(String line) throws UnreadableLineException {
        Map<?, ?> object;
        try {
            object = (Map<?, ?>) Objects.requireNonNull(Json.parse(line));
        } catch (IllegalArgumentException e) {
            throw new UnreadableLineException(Text.printable("" + e.getMessage()));
        }
        long micros = timestamps.parse(require(object, "time"));
        String whole = get(object, "request");
        String path = whole == null ? require(object, "path") : get(object, "path");
        LogLine.Request request = whole != null && (path == null || get(object, "method") == null)
                ? LogLine.Request.parse(whole)
                : LogLine.Request.of(require(object, "method"), Objects.requireNonNull(path));
        String query = request.target().contains("?") ? null : get(object, "query");
        return new LogLine(
                micros,
                LogLine.address(get(object, "ip")),
                request.method(),
                query == null ? request.target() : request.target() + (query.startsWith("?") ? "" : "?") + query,
                LogLine.status(get(object, "status")),
                wanted -> first(object, placeholderFields.computeIfAbsent(wanted, this::fieldsOf)));
    }

    private List<String> fieldsOf(Placeholder placeholder) {
        String name = placeholder.toString();
        String nginxName = (placeholder.kind() == Placeholder.Kind.HEADER ? "http_" + placeholder.name() : name)
                .toLowerCase(Locale.ROOT)
                .replace('-', '_')
                .replace('.', '_');
        return fields.getOrDefault(name.toLowerCase(Locale.ROOT), List.of(name, nginxName));
    }

    private String require(Map<?, ?> object, String name) throws UnreadableLineException {
        String value = get(object, name);
        if (value == null) {
            throw new UnreadableLineException("it has no " + name + "; name its field with --field " + name + "=FIELD");
        }
        return value;
    }

    private @Nullable String get(Map<?, ?> object, String name) {
        return first(object, fields.getOrDefault(name, List.of()));
    }

    private static @Nullable String first(Map<?, ?> object, List<String> names) {
        for (String name : names) {
            Object value = find(object, name);
            if (value instanceof List<?> items) {
                value = items.isEmpty() ? null : items.get(0);
            }
            String text = value == null || value instanceof Map
                    ? ""
                    : value.toString().strip();
            if (!text.isEmpty()) {
                return text;
            }
        }
        return null;
    }

    /** A dot is part of a key, or leads into a nested object. */
    private static @Nullable Object find(Map<?, ?> object, String name) {
        Object value = object.get(name);
        for (int dot = name.indexOf('.'); value == null && dot >= 0; dot = name.indexOf('.', dot + 1)) {
            if (object.get(name.substring(0, dot)) instanceof Map<?, ?> nested) {
                value = find(nested, name.substring(dot + 1));
            }
        }
        return value;
    }
}
