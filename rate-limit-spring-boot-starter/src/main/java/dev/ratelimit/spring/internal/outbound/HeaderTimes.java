package dev.ratelimit.spring.internal.outbound;

import java.time.Duration;
import java.time.Instant;
import java.time.ZonedDateTime;
import java.util.Map;
import java.util.Objects;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import org.springframework.http.HttpHeaders;

/** Reads the ways in which services write a time to wait. What makes no sense is null, and so is a time that has passed. */
final class HeaderTimes {

    private static final Pattern NUMBER = Pattern.compile("\\d+(\\.\\d+)?");

    /** A part of a duration as Go prints it, and so OpenAI: {@code 6m0s}, {@code 20ms}, {@code 1h2m59.56s}. */
    private static final Pattern PART = Pattern.compile("\\G(\\d+(?:\\.\\d+)?)(ms|h|m|s)");

    private static final Map<String, Double> SECONDS_IN = Map.of("ms", 0.001, "s", 1.0, "m", 60.0, "h", 3600.0);

    /** No wait is 31 years long, so a larger number is a Unix time; one a thousand times larger is in milliseconds. */
    private static final double EARLIEST_UNIX_TIME = 1e9;

    /** A response's date is cut to seconds, and is a little old when it arrives. */
    private static final Duration SAME_CLOCK = Duration.ofSeconds(2);

    private final Instant now;

    /** If the other side's clock differs from ours, its times are measured from the date of its response. */
    HeaderTimes(Instant ours, String date) {
        Instant theirs = httpDate(date);
        now = theirs == null || Duration.between(theirs, ours).abs().compareTo(SAME_CLOCK) <= 0 ? ours : theirs;
    }

    /** Reads {@code Retry-After}: seconds, or a date. */
    @Nullable
    Duration untilRetry(String text) {
        return NUMBER.matcher(text).matches() ? seconds(Double.parseDouble(text)) : until(httpDate(text));
    }

    /** Reads a reset: seconds, a Unix time, a duration or a date. */
    @Nullable
    Duration untilReset(String text) {
        if (NUMBER.matcher(text).matches()) {
            double number = Double.parseDouble(text);
            double millis = number < EARLIEST_UNIX_TIME * 1000 ? number * 1000 : number;
            return number < EARLIEST_UNIX_TIME ? seconds(number) : until(Instant.ofEpochMilli((long) millis));
        }
        double total = 0;
        int end = 0;
        for (Matcher part = PART.matcher(text); part.find(); end = part.end()) {
            total += Double.parseDouble(part.group(1)) * Objects.requireNonNull(SECONDS_IN.get(part.group(2)));
        }
        return end > 0 && end == text.length() ? seconds(total) : until(httpDate(text));
    }

    private @Nullable Duration until(@Nullable Instant time) {
        return time == null || !time.isAfter(now) ? null : Duration.between(now, time);
    }

    private static Duration seconds(double seconds) {
        return Duration.ofMillis(Math.round(seconds * 1000));
    }

    private static @Nullable Instant httpDate(String text) {
        HttpHeaders one = new HttpHeaders();
        one.set(HttpHeaders.DATE, text);
        try {
            ZonedDateTime date = one.getFirstZonedDateTime(HttpHeaders.DATE);
            return date == null ? null : date.toInstant();
        } catch (IllegalArgumentException noDate) {
            return null;
        }
    }
}
