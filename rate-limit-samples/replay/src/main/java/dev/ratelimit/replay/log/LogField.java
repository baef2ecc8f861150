package dev.ratelimit.replay.log;

import dev.ratelimit.internal.template.Placeholder;
import dev.ratelimit.replay.log.text.UnreadableLineException;
import java.util.Locale;
import java.util.Objects;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** What a log that names its fields may have, headers and the like aside. */
enum LogField {
    TIME,
    IP,
    METHOD,
    PATH,
    QUERY,
    /** A whole request line. */
    REQUEST,
    STATUS,
    USER,
    HOST;

    private final String word = name().toLowerCase(Locale.ROOT);

    /** Returns its name for {@code --field}. */
    String word() {
        return word;
    }

    /** Returns null for a header and the like. */
    static @Nullable LogField of(Placeholder placeholder) {
        return switch (placeholder.kind()) {
            case USER -> USER;
            case HOST -> HOST;
            default -> null;
        };
    }

    /**
     * Puts a line together from whichever fields it has. A request line goes before the method and the path, which may
     * be one that the server went on to by itself.
     *
     * @param partsFirst whether the user has named the method or the path, which then go first
     */
    static LogLine line(
            LogLine.Source source,
            long micros,
            Function<LogField, @Nullable String> fields,
            boolean partsFirst,
            LogLine.Values values)
            throws UnreadableLineException {
        String whole = Objects.requireNonNullElse(fields.apply(REQUEST), "");
        String method = fields.apply(METHOD);
        String path = fields.apply(PATH);
        LogLine.Request request = method != null && path != null && (partsFirst || !whole.contains(" HTTP/"))
                ? LogLine.Request.of(method, path)
                : LogLine.Request.parse(whole);
        if (request.target().indexOf('?') < 0) {
            String query = fields.apply(QUERY);
            int mark = whole.indexOf('?');
            if (query == null && mark >= 0) {
                int protocol = whole.indexOf(" HTTP/", mark);
                query = whole.substring(mark, protocol < 0 ? whole.length() : protocol);
            }
            if (query != null && !query.equals("-")) {
                request = new LogLine.Request(
                        request.method(),
                        request.target() + (query.startsWith("?") ? "" : "?") + query,
                        request.host());
            }
        }
        return LogLine.of(source, micros, fields.apply(IP), request, fields.apply(STATUS), values);
    }
}
