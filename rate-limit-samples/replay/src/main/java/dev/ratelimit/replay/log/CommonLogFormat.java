package dev.ratelimit.replay.log;

import dev.ratelimit.internal.http.IpAddress;
import java.nio.charset.StandardCharsets;
import org.jspecify.annotations.Nullable;

/**
 * Reads {@code [vhost] client ident user [time] "request" status bytes ["referer" "agent"]}, which covers the common
 * and combined logs of Apache, nginx and Tomcat. Anything after these is ignored.
 */
final class CommonLogFormat {

    private final Timestamps timestamps = new Timestamps();

    LogLine parse(String line) throws UnreadableLineException {
        int quote = line.indexOf("] \"");
        int bracket = quote < 0 ? -1 : line.lastIndexOf(" [", quote);
        if (bracket < 0) {
            throw new UnreadableLineException("it is not in the common or combined log format, nor JSON");
        }
        long micros = timestamps.parse(line.substring(bracket + 2, quote));
        int requestEnd = closingQuote(line, quote + 3);
        if (requestEnd + 2 >= line.length()) {
            throw new UnreadableLineException("it ends before the status");
        }
        LogLine.Request request = LogLine.Request.parse(unescape(line.substring(quote + 3, requestEnd)));
        int status = LogLine.status(word(line, requestEnd + 2));

        String first = word(line, 0);
        String second = word(line, first.length() + 1);
        boolean virtualHost = second.length() > 1 && !first.endsWith(",") && IpAddress.parse(second) != null;
        int ident = first.length() + 1 + (virtualHost ? second.length() + 1 : 0);
        IpAddress address = LogLine.address(virtualHost ? second : first);
        return new LogLine(
                micros, address, request.method(), request.target(), status, wanted -> switch (wanted.kind()) {
                    case USER -> user(line, line.indexOf(' ', ident) + 1, bracket);
                    case HOST -> virtualHost ? first : null;
                    case HEADER -> header(line, requestEnd + 1, wanted.name());
                    default -> null;
                });
    }

    private static String word(String line, int start) {
        int end = line.indexOf(' ', start);
        return line.substring(start, end < 0 ? line.length() : end);
    }

    private static @Nullable String user(String line, int start, int end) {
        // Apache writes an empty name as two quotes.
        return start >= end || line.startsWith("\"\" ", start) ? null : unescape(line.substring(start, end));
    }

    private static @Nullable String header(String line, int from, String name) {
        boolean referer = name.equalsIgnoreCase("Referer");
        if (!referer && !name.equalsIgnoreCase("User-Agent")) {
            return null;
        }
        int open = line.indexOf('"', from);
        if (open >= 0 && !referer) {
            open = line.indexOf('"', closingQuote(line, open + 1) + 1);
        }
        return open < 0 ? null : unescape(line.substring(open + 1, closingQuote(line, open + 1)));
    }

    /** Returns the line's length if it was cut short. */
    private static int closingQuote(String line, int from) {
        for (int at = line.indexOf('"', from); at >= 0; at = line.indexOf('"', at + 1)) {
            int backslashes = 0;
            while (line.charAt(at - 1 - backslashes) == '\\') {
                backslashes++;
            }
            if (backslashes % 2 == 0 && (at + 1 == line.length() || line.charAt(at + 1) == ' ')) {
                return at;
            }
        }
        return line.length();
    }

    /** Servers escape quotes and backslashes, and write each byte outside ASCII in hexadecimal. */
    private static String unescape(String text) {
        if (text.indexOf('\\') < 0) {
            return text;
        }
        byte[] bytes = text.getBytes(StandardCharsets.UTF_8);
        int length = 0;
        int at = 0;
        while (at < bytes.length) {
            byte next = bytes[at++];
            if (next == '\\' && at < bytes.length && (bytes[at] == '"' || bytes[at] == '\\')) {
                next = bytes[at++];
            } else if (next == '\\' && at + 2 < bytes.length && bytes[at] == 'x') {
                int code = Character.digit(bytes[at + 1], 16) << 4 | Character.digit(bytes[at + 2], 16);
                if (code >= 0) {
                    next = (byte) code;
                    at += 3;
                }
            }
            bytes[length++] = next;
        }
        return new String(bytes, 0, length, StandardCharsets.UTF_8);
    }
}
