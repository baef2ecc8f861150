package dev.ratelimit.replay.console;

import dev.ratelimit.internal.http.IpAddress;
import dev.ratelimit.internal.text.Text;
import java.time.Instant;
import java.time.ZoneOffset;
import java.time.format.DateTimeFormatter;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;

/** The wording that the reports share. */
public final class TextFormat {

    private static final DateTimeFormatter TIME =
            DateTimeFormatter.ofPattern("uuuu-MM-dd HH:mm:ss", Locale.ROOT).withZone(ZoneOffset.UTC);
    private static final Pattern ENCODED_IPV6 =
            Pattern.compile("(?<![\\p{Alnum}%])\\p{XDigit}{0,4}(?:%3A\\p{XDigit}{0,4}){2,8}(?![\\p{Alnum}%])");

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

    /** Gives the IPv6 addresses in a bucket's key their colons back. Any other colon stays encoded: it parts values. */
    public static String client(String key) {
        return ENCODED_IPV6.matcher(key).replaceAll(found -> {
            String address = found.group().replace("%3A", ":");
            return Matcher.quoteReplacement(IpAddress.parse(address) == null ? found.group() : address);
        });
    }

    public static String logName(String argument) {
        return argument.equals("-") ? "standard input" : argument;
    }

    /** Escapes as {@link Text#printable} does, but cuts nothing off. */
    public static String printableInFull(String text) {
        return text.codePoints()
                .mapToObj(point -> Text.printable(Character.toString(point)))
                .collect(Collectors.joining());
    }

    public static String cut(String text, int length) {
        return text.codePointCount(0, text.length()) <= length
                ? text
                : text.substring(0, text.offsetByCodePoints(0, length)) + "...";
    }
}
