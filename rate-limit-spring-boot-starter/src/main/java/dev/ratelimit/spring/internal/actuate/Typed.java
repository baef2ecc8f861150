package dev.ratelimit.spring.internal.actuate;

import dev.ratelimit.internal.text.Spelling;
import java.time.Duration;
import java.util.OptionalLong;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import org.springframework.boot.convert.DurationStyle;

/** Reads the fields of a write as an operator types them. */
final class Typed {

    private static final Pattern WHOLE_NUMBER = Pattern.compile("\\d{1,18}|\\d{1,3}(?:[,_ \\u00a0\\u202f]\\d{3}){1,5}");

    private Typed() {}

    static String required(String action, String field, @Nullable String value) {
        if (value == null || value.isBlank()) {
            throw new IllegalArgumentException("To " + action + ", give the " + field);
        }
        return value.strip();
    }

    static Duration duration(String action, @Nullable String value, Duration longest) {
        String text = required(action, "duration", value);
        // Boot would read a bare number as milliseconds, and someone who writes 1M may mean a month.
        if (!text.matches("\\d{1,9} ?(ms|s|m|h|d)")) {
            throw new IllegalArgumentException(
                    "The duration must be a whole number and ms, s, m, h or d, such as 15m, but is "
                            + Spelling.quote(text));
        }
        Duration duration = DurationStyle.SIMPLE.parse(text.replace(" ", ""));
        if (duration.isZero() || duration.compareTo(longest) > 0) {
            throw new IllegalArgumentException("The duration must be above 0 and at most " + longest.toDays()
                    + "d, but is " + Spelling.quote(text));
        }
        return duration;
    }

    /** Reads a number such as 20000 or 20,000. */
    static OptionalLong wholeNumber(String text) {
        return WHOLE_NUMBER.matcher(text).matches()
                ? OptionalLong.of(Long.parseLong(text.replaceAll("\\D", "")))
                : OptionalLong.empty();
    }
}
