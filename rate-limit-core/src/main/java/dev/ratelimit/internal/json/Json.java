package dev.ratelimit.internal.json;

import java.util.Collection;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** JSON as plain Java values. */
public final class Json {

    private static final String HEX = "0123456789abcdef";

    private Json() {}

    /**
     * Reads RFC 8259 JSON into Map (in written order), List, String, BigDecimal, Boolean and null. It refuses repeated
     * keys, nesting past 32 levels and numbers past 64 characters; the caller limits the length of the text.
     *
     * @throws IllegalArgumentException naming the position and the cause
     */
    public static @Nullable Object parse(String text) {
        return new JsonParser(text).document();
    }

    /** Writes maps, collections, numbers, booleans and null; anything else becomes a string. */
    public static String write(@Nullable Object value) {
        StringBuilder out = new StringBuilder();
        write(value, out);
        return out.toString();
    }

    /** Returns a JSON string, in ASCII and without {@code <}, {@code >} or {@code &}, so that it is safe in a page too. */
    public static String quote(String text) {
        return write(text);
    }

    private static void write(@Nullable Object value, StringBuilder out) {
        if (value instanceof Map<?, ?> object) {
            out.append('{');
            String separator = "";
            for (Map.Entry<?, ?> field : object.entrySet()) {
                quote(String.valueOf(field.getKey()), out.append(separator));
                write(field.getValue(), out.append(':'));
                separator = ",";
            }
            out.append('}');
        } else if (value instanceof Collection<?> items) {
            out.append('[');
            String separator = "";
            for (Object item : items) {
                write(item, out.append(separator));
                separator = ",";
            }
            out.append(']');
        } else if (value instanceof Double number && !Double.isFinite(number)) {
            out.append("null");
        } else if (value == null || value instanceof Number || value instanceof Boolean) {
            out.append(value);
        } else {
            quote(value.toString(), out);
        }
    }

    private static void quote(String text, StringBuilder out) {
        out.append('"');
        for (int i = 0; i < text.length(); i++) {
            char c = text.charAt(i);
            if (c == '"' || c == '\\') {
                out.append('\\').append(c);
            } else if (c < ' ' || c > '~' || c == '<' || c == '>' || c == '&') {
                out.append("\\u");
                for (int shift = 12; shift >= 0; shift -= 4) {
                    out.append(HEX.charAt((c >> shift) & 0xF));
                }
            } else {
                out.append(c);
            }
        }
        out.append('"');
    }
}
