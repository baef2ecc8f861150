package dev.ratelimit.internal.template;

import dev.ratelimit.internal.text.LetterCase;

/** What <code>{lower(...)}</code> makes of a value. */
public final class Lower {

    private Lower() {}

    /** Returns the value stripped and in lower case, whatever the default locale. */
    public static String of(String value) {
        int start = start(value, 0, value.length());
        return LetterCase.lower(value.substring(start, end(value, start, value.length())));
    }

    static int start(String text, int start, int end) {
        int at = start;
        while (at < end && isPadding(text.charAt(at))) {
            at++;
        }
        return at;
    }

    static int end(String text, int start, int end) {
        int at = end;
        while (at > start && isPadding(text.charAt(at - 1))) {
            at--;
        }
        return at;
    }

    /** Covers both {@code strip} and {@code trim}, with which Spring Security's login also drops control characters. */
    private static boolean isPadding(char c) {
        return c <= ' ' || Character.isWhitespace(c);
    }
}
