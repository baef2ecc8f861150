package dev.ratelimit.replay.log;

import dev.ratelimit.internal.http.FormText;
import dev.ratelimit.internal.http.IpAddress;
import dev.ratelimit.internal.rule.Count;
import dev.ratelimit.internal.template.Placeholder;
import java.util.Locale;
import java.util.function.Function;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * What one line of a log says, whatever its format.
 *
 * @param target the path and the query, as they were sent
 * @param status {@link #NO_STATUS} if none was logged
 * @param values gives the user, a header and so on, where the line has it
 */
public record LogLine(
        long micros,
        @Nullable IpAddress address,
        String method,
        String target,
        int status,
        Function<Placeholder, @Nullable String> values) {

    public static final int NO_STATUS = 0;

    /** The method and the target of a request line such as {@code GET /a?b=c HTTP/1.1}. */
    record Request(String method, String target) {

        static Request parse(String line) throws UnreadableLineException {
            int space = line.indexOf(' ');
            if (space <= 0) {
                throw new UnreadableLineException("it holds no HTTP request");
            }
            int last = line.lastIndexOf(' ');
            int end = last > space && line.startsWith("HTTP/", last + 1) ? last : line.length();
            return of(line.substring(0, space), line.substring(space + 1, end));
        }

        static Request of(String method, String target) throws UnreadableLineException {
            for (int i = 0; i < method.length(); i++) {
                char c = method.charAt(i);
                if (c > 'z' || !(Character.isLetter(c) || c == '-')) {
                    throw new UnreadableLineException("it holds no HTTP request");
                }
            }
            return new Request(method.toUpperCase(Locale.ROOT), originForm(target));
        }

        private static String originForm(String target) throws UnreadableLineException {
            if (target.startsWith("/") || target.equals("*")) {
                return target;
            }
            int scheme = target.indexOf("://");
            if (scheme < 0) {
                throw new UnreadableLineException("the request has no path");
            }
            int end = scheme + 3;
            while (end < target.length() && target.charAt(end) != '/' && target.charAt(end) != '?') {
                end++;
            }
            return (target.startsWith("/", end) ? "" : "/") + target.substring(end);
        }
    }

    public String path() {
        int query = target.indexOf('?');
        return query < 0 ? target : target.substring(0, query);
    }

    /** Returns the empty text for a value that is missing, which logs write as a dash. */
    public String value(Placeholder placeholder) {
        if (placeholder.kind() == Placeholder.Kind.PARAM) {
            int query = target.indexOf('?');
            String value = query < 0 ? null : FormText.first(target.substring(query + 1), placeholder.name());
            return value == null ? "" : value;
        }
        String value = values.apply(placeholder);
        if (value == null || value.equals("-")) {
            return "";
        }
        return placeholder.kind() == Placeholder.Kind.HOST
                ? value.toLowerCase(Locale.ROOT).replaceFirst("\\.?(:\\d+)?$", "")
                : value;
    }

    static @Nullable IpAddress address(@Nullable String text) throws UnreadableLineException {
        if (text == null || text.equals("-") || text.equals("unix:")) {
            return null;
        }
        IpAddress address = IpAddress.parse(text);
        if (address == null) {
            throw new UnreadableLineException("the client is not one IP address");
        }
        return address;
    }

    /** Tells which rules charge for a status. With none logged, all do. */
    public static Predicate<Count> counting(int status) {
        return count -> status == NO_STATUS || count.counts(status);
    }

    static int status(@Nullable String text) throws UnreadableLineException {
        if (text == null || text.equals("-") || text.equals("0")) {
            return NO_STATUS;
        }
        // Data frames export whole numbers as 200.0.
        if (text.length() != (text.endsWith(".0") ? 5 : 3) || !Timestamps.isDigits(text, 0, 3)) {
            throw new UnreadableLineException("the status is not three digits");
        }
        return Integer.parseInt(text, 0, 3, 10);
    }
}
