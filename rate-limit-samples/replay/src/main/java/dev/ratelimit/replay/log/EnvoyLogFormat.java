package dev.ratelimit.replay.log;

import dev.ratelimit.replay.log.text.Timestamps;
import dev.ratelimit.replay.log.text.UnreadableLineException;
import dev.ratelimit.replay.log.text.Words;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Reads Envoy's default format and Istio's. Their versions differ between the status and five quoted fields:
 * X-Forwarded-For, User-Agent, request id, authority and upstream. Istio then has four more, of which the last is the
 * peer.
 */
final class EnvoyLogFormat implements LogFormat {

    private static final LogLine.Source ENVOY = new LogLine.Source("Envoy", false);
    private static final LogLine.Source ISTIO = new LogLine.Source("Istio", false);
    private static final int QUOTED = 5;
    private static final int PEER = 3;

    private final Timestamps timestamps = new Timestamps();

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
        String authority = words.get(end - 2);
        boolean istio = end + PEER < words.size();
        return LogLine.of(
                istio ? ISTIO : ENVOY,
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
                    return Field.of(wanted) == Field.HOST ? Words.unquote(authority) : null;
                });
    }
}
