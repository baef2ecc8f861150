package dev.ratelimit.replay.console;

import dev.ratelimit.Limit;
import java.time.Instant;
import java.time.ZoneOffset;
import java.time.format.DateTimeFormatter;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/** The wording that the reports share. */
public final class TextFormat {

    private static final DateTimeFormatter TIME =
            DateTimeFormatter.ofPattern("uuuu-MM-dd HH:mm:ss", Locale.ROOT).withZone(ZoneOffset.UTC);

    private TextFormat() {}

    public static String number(long value) {
        return String.format(Locale.US, "%,d", value);
    }

    public static String count(long value, String noun) {
        return number(value) + " " + noun + (value == 1 ? "" : "s");
    }

    /** Never rounds some down to none, or up to all. */
    public static String percent(long part, long whole) {
        if (part == 0 || part == whole) {
            return part == 0 ? "0%" : "100%";
        }
        double percent = 100.0 * part / whole;
        return percent < 0.01 ? "<0.01%" : percent > 99.99 ? ">99.99%" : String.format(Locale.US, "%.2f%%", percent);
    }

    public static String time(Instant time) {
        return TIME.format(time);
    }

    public static String burst(@Nullable Long burst) {
        return burst == null ? "too large" : number(burst);
    }

    /** Names the figure that a suggestion replaces. */
    public static String capacity(Limit limit) {
        if (limit.kind() == Limit.Kind.QUOTA) {
            return "quota";
        }
        return limit.algorithm() == Limit.Algorithm.SLIDING_WINDOW ? "limit" : "burst";
    }

    public static String cut(String text, int length) {
        return text.codePointCount(0, text.length()) <= length
                ? text
                : text.substring(0, text.offsetByCodePoints(0, length)) + "...";
    }
}
