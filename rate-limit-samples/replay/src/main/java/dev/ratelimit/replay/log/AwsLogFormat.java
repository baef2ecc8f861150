package dev.ratelimit.replay.log;

import dev.ratelimit.replay.log.text.Timestamps;
import dev.ratelimit.replay.log.text.UnreadableLineException;
import dev.ratelimit.replay.log.text.Words;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Reads the logs of AWS's Classic Load Balancer, and of its Application Load Balancer, which puts a type first. */
final class AwsLogFormat implements LogFormat {

    private static final LogLine.Source CLASSIC = new LogLine.Source("AWS Classic Load Balancer", true);
    private static final LogLine.Source APPLICATION = new LogLine.Source("AWS Application Load Balancer", true);

    // Places after the time. AWS adds fields only at the end, and the oldest logs stop at the request.
    private static final int CLIENT = 2;
    private static final int STATUS = 7;
    private static final int REQUEST = 11;
    private static final int AGENT = 12;
    private static final int RECEIVED = 20;

    private final Timestamps timestamps = new Timestamps();

    @Override
    public @Nullable LogLine parse(String line) throws UnreadableLineException {
        int start = Timestamps.isIsoAt(line, 0) ? 0 : Words.end(line, 0) + 1;
        if (!Timestamps.isIsoAt(line, start)) {
            return null;
        }
        List<String> words = Words.split(line, start, true);
        if (words.size() <= REQUEST
                || !Words.isQuoted(words.get(REQUEST))
                || words.get(CLIENT).indexOf(':') < 0) {
            return null;
        }
        // The first time of an Application Load Balancer is that of the response.
        boolean received = words.size() > RECEIVED
                && Timestamps.isIsoAt(words.get(RECEIVED), 0)
                && words.get(RECEIVED).endsWith("Z");
        String agent = words.size() > AGENT ? words.get(AGENT) : "-";
        return LogLine.of(
                start == 0 ? CLASSIC : APPLICATION,
                timestamps.parse(words.get(received ? RECEIVED : 0)),
                LogLine.withoutPort(words.get(CLIENT)),
                LogLine.Request.parse(Words.unescape(Words.unquote(words.get(REQUEST)))),
                words.get(STATUS),
                wanted -> LogLine.isHeader(wanted, LogLine.USER_AGENT) ? Words.unescape(Words.unquote(agent)) : null);
    }
}
