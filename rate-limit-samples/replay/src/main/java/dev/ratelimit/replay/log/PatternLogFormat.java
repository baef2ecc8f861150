package dev.ratelimit.replay.log;

import dev.ratelimit.internal.http.IpAddress;
import dev.ratelimit.internal.template.Placeholder;
import dev.ratelimit.replay.log.LogPattern.Shape;
import dev.ratelimit.replay.log.LogPattern.Variable;
import dev.ratelimit.replay.log.text.TimePattern;
import dev.ratelimit.replay.log.text.Timestamps;
import dev.ratelimit.replay.log.text.UnreadableLineException;
import dev.ratelimit.replay.log.text.Words;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** Reads the lines that a {@link LogPattern} wrote. Each value is the shortest with which the rest still fits. */
final class PatternLogFormat implements LogFormat {

    /** Bounds the search in a line that is full of separators. */
    private static final int MAX_TRIES = 1000;

    private final LogLine.Source source;
    private final List<Variable> variables;
    private final List<String> literals;
    private final List<String> timeSamples = new ArrayList<>();
    private final Map<String, List<Integer>> places = new HashMap<>();
    private final Timestamps timestamps = new Timestamps();
    private final @Nullable TimePattern ownTime;
    private int tries;

    /** Throws IllegalArgumentException, with a reason that goes on from "the pattern". */
    PatternLogFormat(String name, String written) {
        LogPattern pattern = LogPattern.of(written);
        source = new LogLine.Source(name, false);
        variables = pattern.variables();
        literals = pattern.literals();
        for (int i = 0; i < variables.size(); i++) {
            Variable variable = variables.get(i);
            places.computeIfAbsent(variable.key(), key -> new ArrayList<>()).add(i);
            boolean piece = variable.key().equals(LogPattern.TIME_PIECE);
            timeSamples.add(piece ? new TimePattern(variable.time()).sample() : variable.time());
        }
        Comparator<Integer> byRank =
                Comparator.comparingInt(i -> pattern.variables().get(i).rank());
        places.values().forEach(list -> list.sort(byRank));
        TimePattern pieces = new TimePattern(places.getOrDefault(LogPattern.TIME_PIECE, List.of()).stream()
                .map(i -> pattern.variables().get(i).time())
                .collect(Collectors.joining("|")));
        ownTime = pieces.isComplete() && !places.containsKey(LogField.TIME.word()) ? pieces : null;
        if (ownTime == null && !places.containsKey(LogField.TIME.word())) {
            throw new IllegalArgumentException("has no date and time, such as %t or $time_local");
        }
        if (!places.containsKey(LogField.REQUEST.word())
                && !(places.containsKey(LogField.METHOD.word()) && places.containsKey(LogField.PATH.word()))) {
            throw new IllegalArgumentException(
                    "has no request: %r or $request, or else both a method and a path, such as %m and %U");
        }
    }

    @Override
    public @Nullable LogLine parse(String line) throws UnreadableLineException {
        String[] values = new String[variables.size()];
        // Trimming took the space before a last value that is empty.
        if (!match(line, values) && !(literals.get(values.length - 1).endsWith(" ") && match(line + " ", values))) {
            return null;
        }
        return LogField.line(
                source,
                micros(values),
                field -> first(values, field.word()),
                false,
                wanted -> first(values, key(wanted)));
    }

    private long micros(String[] values) throws UnreadableLineException {
        String time = first(values, LogField.TIME.word());
        long micros = ownTime == null
                ? timestamps.parse(time == null ? "" : time)
                : ownTime.parse(places.getOrDefault(LogPattern.TIME_PIECE, List.of()).stream()
                        .map(i -> values[i])
                        .collect(Collectors.joining("|")));
        String fraction = first(values, LogPattern.FRACTION);
        return fraction == null || micros % 1_000_000 != 0 || !Timestamps.isDigits(fraction, 0, fraction.length())
                ? micros
                : micros + Integer.parseInt((fraction + "00000").substring(0, 6));
    }

    private static String key(Placeholder wanted) {
        if (LogLine.isHeader(wanted, "Host")) {
            return LogField.HOST.word();
        }
        return (wanted.kind() == Placeholder.Kind.CUSTOM ? LogPattern.CUSTOM : "") + LogPattern.key(wanted.toString());
    }

    private @Nullable String first(String[] values, String key) {
        for (int place : places.getOrDefault(key, List.of())) {
            String value = values[place];
            if (!value.isEmpty() && !value.equals("-") && !value.equals("\"\"")) {
                return Words.unescape(value);
            }
        }
        return null;
    }

    private boolean match(String line, String[] values) {
        tries = 0;
        return line.startsWith(literals.get(0)) && match(line, literals.get(0).length(), 0, values);
    }

    private boolean match(String line, int start, int index, String[] values) {
        String after = literals.get(index + 1);
        if (index == values.length - 1) {
            int end = line.length() - after.length();
            return end >= start && line.endsWith(after) && take(line.substring(start, end), index, values);
        }
        if (after.isEmpty() && variables.get(index).key().equals(LogPattern.FRACTION)) {
            int end = Timestamps.digitsEnd(line, start);
            return take(line.substring(start, end), index, values) && match(line, end, index + 1, values);
        }
        String separator = after.isEmpty() ? "/" : after;
        boolean quoted = after.startsWith("\"");
        int end = line.indexOf(separator, start);
        for (; end >= 0 && tries++ < MAX_TRIES; end = line.indexOf(separator, end + 1)) {
            if (!(quoted && Words.isEscaped(line, end))
                    && take(line.substring(start, end), index, values)
                    && match(line, end + after.length(), index + 1, values)) {
                return true;
            }
        }
        return false;
    }

    private boolean take(String value, int index, String[] values) {
        Shape shape = variables.get(index).shape();
        boolean noQuery = shape == Shape.TARGET && value.endsWith("-") && value.indexOf('?') < 0;
        values[index] = noQuery ? value.substring(0, value.length() - 1) : value;
        String after = literals.get(index + 1);
        boolean delimited = after.isEmpty() ? isOpened(literals.get(index)) : after.charAt(0) != ' ';
        return switch (shape) {
            case ADDRESS -> LogLine.isNoAddress(value) || IpAddress.parse(value) != null;
            case NUMBER -> isNumber(value);
            case WORD, TARGET -> (delimited && isOpened(literals.get(index))) ? isOneField(value) : isWord(value);
            case TEXT -> isOneField(value);
            case REQUEST -> isOneField(value) && (delimited || after.isEmpty() || isRequest(value));
            case TIME ->
                after.isEmpty()
                        || Words.count(value, after.charAt(0)) == Words.count(timeSamples.get(index), after.charAt(0));
        };
    }

    /** Tells whether something other than a space sets the next value off, so that it may hold spaces. */
    private static boolean isOpened(String before) {
        return !before.isEmpty() && !before.endsWith(" ");
    }

    private static boolean isOneField(String value) {
        return !value.contains("\" \"");
    }

    private static boolean isRequest(String value) {
        return value.equals("-") || value.startsWith(" HTTP/", value.lastIndexOf(' '));
    }

    private static boolean isNumber(String value) {
        for (int i = 0; i < value.length(); i++) {
            if ("0123456789.-+".indexOf(value.charAt(i)) < 0) {
                return false;
            }
        }
        return !value.isEmpty();
    }

    /** Lists have a space after a comma, and nginx's lists of upstreams around a colon too. */
    private static boolean isWord(String value) {
        for (int at = value.indexOf(' '); at >= 0; at = value.indexOf(' ', at + 1)) {
            if (!value.startsWith(",", at - 1) && !value.startsWith(" : ", at) && !value.startsWith(" : ", at - 2)) {
                return false;
            }
        }
        return !value.endsWith(",");
    }
}
