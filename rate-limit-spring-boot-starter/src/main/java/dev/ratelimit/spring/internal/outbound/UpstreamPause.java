package dev.ratelimit.spring.internal.outbound;

import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Supplier;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.springframework.http.HttpHeaders;

/** Reads from another service's response for how long it wants to be left alone. */
final class UpstreamPause {

    /** How much is left of one of the other side's limits, and when it is renewed. Either may be unknown. */
    private record Window(boolean usedUp, @Nullable Duration reset) {}

    private static final Duration UNSTATED = Duration.ofSeconds(1);

    /** What stands before and after "remaining" and "reset" in the names of headers that belong together. */
    private static final List<List<String>> PAIRS = List.of(
            List.of("RateLimit-", ""),
            List.of("X-RateLimit-", ""),
            List.of("X-Rate-Limit-", ""),
            List.of("X-RateLimit-", "-Requests"),
            List.of("X-RateLimit-", "-Tokens"));

    /** Draft 7 writes {@code remaining=0, reset=30}, and later drafts {@code "name";r=0;t=30} for each policy. */
    private static final Pattern PARAMETER = Pattern.compile("(?:^|[;,]) *(remaining|reset|r|t)=(\\d+)");

    private static final int MAX_LENGTH = 1024;

    private final HttpHeaders headers;
    private final HeaderTimes times;

    private UpstreamPause(HttpHeaders headers, Instant now) {
        this.headers = headers;
        this.times = new HeaderTimes(now, value(HttpHeaders.DATE));
    }

    /** Returns a time above zero, or null if the response asks for no pause. */
    static @Nullable Duration of(int status, HttpHeaders headers, Supplier<Instant> clock) {
        return status == 429 || status == 503 || status == 403
                ? new UpstreamPause(headers, clock.get()).read(status)
                : null;
    }

    private @Nullable Duration read(int status) {
        Duration retryAfter = times.untilRetry(value(HttpHeaders.RETRY_AFTER));
        if (retryAfter != null) {
            return retryAfter.isZero() ? null : retryAfter;
        }
        List<Window> windows = windows();
        if (windows.stream().anyMatch(Window::usedUp)) {
            return resets(windows.stream().filter(Window::usedUp))
                    .max(Duration::compareTo)
                    .orElse(UNSTATED);
        }
        return status == 429 ? resets(windows.stream()).min(Duration::compareTo).orElse(UNSTATED) : null;
    }

    private static Stream<Duration> resets(Stream<Window> windows) {
        return windows.flatMap(window -> Stream.ofNullable(window.reset())).filter(reset -> !reset.isZero());
    }

    private List<Window> windows() {
        List<Window> windows = new ArrayList<>();
        for (List<String> pair : PAIRS) {
            windows.add(
                    window(value(pair.get(0) + "Remaining" + pair.get(1)), value(pair.get(0) + "Reset" + pair.get(1))));
        }
        String field =
                bounded(String.join(",", headers.getValuesAsList("RateLimit"))).replaceAll("\"[^\"]*\"", "");
        for (String policy : field.contains("remaining=") ? List.of(field) : List.of(field.split(",", -1))) {
            Map<String, String> found = new HashMap<>();
            PARAMETER.matcher(policy).results().forEach(one -> found.put(one.group(1), one.group(2)));
            windows.add(window(
                    found.getOrDefault("r", found.getOrDefault("remaining", "")),
                    found.getOrDefault("t", found.getOrDefault("reset", ""))));
        }
        return windows;
    }

    private Window window(String remaining, String reset) {
        return new Window(remaining.matches("0+(\\.0*)?"), times.untilReset(reset));
    }

    private String value(String name) {
        return bounded(Objects.requireNonNullElse(headers.getFirst(name), ""));
    }

    private static String bounded(String value) {
        return value.length() > MAX_LENGTH ? "" : value.strip();
    }
}
