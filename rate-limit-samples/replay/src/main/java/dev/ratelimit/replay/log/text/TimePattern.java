package dev.ratelimit.replay.log.text;

import java.text.ParsePosition;
import java.text.SimpleDateFormat;
import java.time.ZoneOffset;
import java.util.Date;
import java.util.Locale;
import java.util.Map;
import java.util.TimeZone;
import java.util.concurrent.TimeUnit;

/** A time of the user's own design. It is UTC unless it has a zone. Not thread-safe. */
public final class TimePattern {

    private static final Map<Character, String> STRFTIME = Map.ofEntries(
            Map.entry('Y', "yyyy"),
            Map.entry('y', "yy"),
            Map.entry('m', "MM"),
            Map.entry('b', "MMM"),
            Map.entry('h', "MMM"),
            Map.entry('B', "MMMM"),
            Map.entry('d', "dd"),
            Map.entry('e', "d"),
            Map.entry('j', "DDD"),
            Map.entry('a', "EEE"),
            Map.entry('A', "EEEE"),
            Map.entry('H', "HH"),
            Map.entry('I', "hh"),
            Map.entry('p', "a"),
            Map.entry('M', "mm"),
            Map.entry('S', "ss"),
            Map.entry('z', "Z"),
            Map.entry('Z', "z"),
            Map.entry('F', "yyyy-MM-dd"),
            Map.entry('D', "MM/dd/yy"),
            Map.entry('T', "HH:mm:ss"),
            Map.entry('R', "HH:mm"));

    /** Tomcat writes with this class, whose letters differ from those of java.time. */
    private final SimpleDateFormat format;

    /** Takes the letters of {@link SimpleDateFormat}, and throws IllegalArgumentException for any other. */
    public TimePattern(String letters) {
        format = new SimpleDateFormat(letters, Locale.US);
        format.setLenient(false);
    }

    /** Translates Apache's strftime pattern, and leaves Tomcat's as it is. */
    public static String letters(String written) {
        if (written.indexOf('%') < 0) {
            return written;
        }
        StringBuilder letters = new StringBuilder();
        int at = 0;
        while (at < written.length()) {
            int next = written.indexOf('%', at);
            if (next == at) {
                String field = at + 1 < written.length() ? STRFTIME.get(written.charAt(at + 1)) : null;
                if (field == null) {
                    throw new IllegalArgumentException(
                            "unknown " + written.substring(at, Math.min(at + 2, written.length())));
                }
                letters.append(field);
                at += 2;
            } else {
                int end = next < 0 ? written.length() : next;
                letters.append('\'')
                        .append(written.substring(at, end).replace("'", "''"))
                        .append('\'');
                at = end;
            }
        }
        return letters.toString();
    }

    public String letters() {
        return format.toPattern();
    }

    /** Tells whether it has a year, a day, an hour and a minute. */
    public boolean isComplete() {
        String letters = format.toPattern().replaceAll("'[^']*'", "");
        return letters.matches("(?s)(?=.*[yY])(?=.*[dD])(?=.*[HhKk]).*m.*");
    }

    /** Returns some time, as it would be logged. */
    public String sample() {
        format.setTimeZone(TimeZone.getTimeZone(ZoneOffset.UTC));
        return format.format(0L);
    }

    public long parse(String text) throws UnreadableLineException {
        // Parsing a zone's name leaves the format in that zone.
        format.setTimeZone(TimeZone.getTimeZone(ZoneOffset.UTC));
        ParsePosition position = new ParsePosition(0);
        Date time = format.parse(text, position);
        if (time == null || position.getIndex() < text.length()) {
            throw new UnreadableLineException("the time is not as the pattern says");
        }
        return Timestamps.checked(
                TimeUnit.MILLISECONDS.toMicros(time.toInstant().toEpochMilli()));
    }
}
