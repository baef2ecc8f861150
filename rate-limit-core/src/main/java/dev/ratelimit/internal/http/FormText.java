package dev.ratelimit.internal.http;

import java.nio.charset.Charset;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Reads a query string or a URL-encoded form. */
public final class FormText {

    /** As many as Tomcat reads by default. */
    public static final int MAX_PAIRS = 10_000;

    private FormText() {}

    public static @Nullable String first(@Nullable String query, String name) {
        List<String> values =
                query == null ? null : parse(query, StandardCharsets.UTF_8).get(name);
        return values == null ? null : values.get(0);
    }

    public static Map<String, List<String>> parse(String text, Charset charset) {
        return parse(text, charset, false);
    }

    /** Leaves out each pair without a name or with a broken escape, which a server gives to no application. */
    public static Map<String, List<String>> parseWellFormed(String text, Charset charset) {
        return parse(text, charset, true);
    }

    private static Map<String, List<String>> parse(String text, Charset charset, boolean wellFormedOnly) {
        Map<String, List<String>> values = new LinkedHashMap<>();
        int pairs = 0;
        int start = 0;
        while (start < text.length() && pairs < MAX_PAIRS) {
            int next = text.indexOf('&', start);
            int end = next < 0 ? text.length() : next;
            if (end > start && (!wellFormedOnly || isWellFormed(text, start, end))) {
                String pair = text.substring(start, end).replace('+', ' ');
                int equals = pair.indexOf('=');
                String name = Percent.decode(equals < 0 ? pair : pair.substring(0, equals), charset);
                String value = equals < 0 ? "" : Percent.decode(pair.substring(equals + 1), charset);
                values.computeIfAbsent(name, first -> new ArrayList<>(1)).add(value);
                pairs++;
            }
            start = end + 1;
        }
        return values;
    }

    private static boolean isWellFormed(String text, int start, int end) {
        for (int at = start; at < end; at++) {
            if (text.charAt(at) == '%' && !Percent.isEscape(text, at)) {
                return false;
            }
        }
        return text.charAt(start) != '=';
    }
}
