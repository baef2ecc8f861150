package dev.ratelimit.replay.log;

import dev.ratelimit.replay.log.text.Timestamps;
import dev.ratelimit.replay.log.text.UnreadableLineException;
import dev.ratelimit.replay.log.text.Words;
import java.util.List;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Reads Envoy's default format and Istio's. Their versions differ between the status and five quoted fields:
 * X-Forwarded-For, User-Agent, request id, authority and upstream. Istio then has four more, of which the last is the
 * peer.
 */
final class EnvoyLogFormat implements LogFormat {

    /** Starts the cluster of a request that a sidecar passed to its own application. */
    static final String INBOUND = "inbound|";

    private static final LogLine.Source ENVOY = new LogLine.Source("Envoy", false);
    private static final LogLine.Source ISTIO = new LogLine.Source("Istio", false);
    private static final LogLine.Source ISTIO_INBOUND = inbound("Istio");
    private static final Pattern REQUEST_ID =
            Pattern.compile("\"\\p{XDigit}{8}(-?\\p{XDigit}{4}){3}-?\\p{XDigit}{12}\"");
    private static final int QUOTED = 5;
    private static final int PEER = 3;

    private final Timestamps timestamps = new Timestamps();

    static LogLine.Source inbound(String name) {
        return new LogLine.Source(
                name + ", inbound",
                false,
                "has a sidecar's inbound requests among others, and all were replayed. Its outbound ones are the application's own calls: keep the rest with grep -F '"
                        + INBOUND + "'.");
    }

    @Override
    public @Nullable LogLine parse(String line) throws UnreadableLineException {
        int space = Words.end(line, 0);
        if (!line.startsWith("[") || !Timestamps.isIsoAt(line, 1) || !line.startsWith("] \"", space - 1)) {
            return null;
        }
        List<String> words = Words.split(line, space + 1, false);
        LogLine.Request request = LogLine.Request.parse(Words.unquote(words.get(0)));
        int start = 2;
        int end = start;
        while (end < words.size() && (Words.isQuoted(words.get(end)) || end - start < QUOTED)) {
            start = Words.isQuoted(words.get(end)) ? start : end + 1;
            end++;
        }
        if (end - start < QUOTED) {
            throw new UnreadableLineException("it lacks fields of Envoy's default format; describe it with --format");
        }
        String forwarded = words.get(start);
        String agent = words.get(start + 1);
        String authority = authority(words.subList(start, end));
        boolean istio = end + PEER < words.size();
        return LogLine.of(
                !istio ? ENVOY : words.get(end).startsWith(INBOUND) ? ISTIO_INBOUND : ISTIO,
                timestamps.parse(line.substring(1, space - 1)),
                istio ? words.get(end + PEER) : null,
                request,
                words.get(1),
                wanted -> {
                    if (LogLine.isHeader(wanted, LogLine.FORWARDED_FOR)) {
                        return Words.unquote(forwarded);
                    }
                    if (LogLine.isHeader(wanted, LogLine.USER_AGENT)) {
                        return Words.unquote(agent);
                    }
                    return LogField.of(wanted) == LogField.HOST ? Words.unquote(authority) : null;
                });
    }

    /** Where fields were added, only the request id before it shows which one it is. */
    private static String authority(List<String> quoted) {
        if (quoted.size() == QUOTED) {
            return quoted.get(QUOTED - 2);
        }
        for (int i = 2; i < quoted.size() - 1; i++) {
            if (REQUEST_ID.matcher(quoted.get(i)).matches()) {
                return quoted.get(i + 1);
            }
        }
        return "-";
    }
}
