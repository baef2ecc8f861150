package dev.ratelimit.replay.log;

import dev.ratelimit.internal.template.Placeholder;
import dev.ratelimit.replay.log.text.Timestamps;
import dev.ratelimit.replay.log.text.UnreadableLineException;
import dev.ratelimit.replay.log.text.Words;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Reads the W3C extended format of IIS, CloudFront and Tomcat, by the latest {@code #Fields} line. */
final class W3cLogFormat implements LogFormat {

    private static final Set<String> DIRECTIVES =
            Set.of("#version", "#fields", "#software", "#date", "#start-date", "#end-date", "#remark");
    private static final Map<LogField, List<String>> NAMES = Map.of(
            LogField.IP, List.of("c-ip", "c-dns"),
            LogField.METHOD, List.of("cs-method"),
            LogField.PATH, List.of("cs-uri-stem", "cs-uri"),
            LogField.QUERY, List.of("cs-uri-query"),
            LogField.STATUS, List.of("sc-status"),
            LogField.USER, List.of("cs-username", "x-h(remoteuser)"),
            // CloudFront's cs(Host) is the distribution's own name.
            LogField.HOST, List.of("x-host-header", "cs-host", "cs(host)"));

    /** A quote inside quotes is doubled. */
    private static final Pattern VALUE = Pattern.compile("\"(?:[^\"]++|\"\")*+\"(?= |$)|[^ ]++");

    private record Dialect(LogLine.Source source, Encoding encoding) {}

    private static final Dialect OTHER = new Dialect(new LogLine.Source("W3C", false), Encoding.QUOTES_OR_PLUS);
    private static final Dialect IIS = new Dialect(new LogLine.Source("IIS", false), Encoding.PLUS);
    private static final Dialect CLOUDFRONT = new Dialect(new LogLine.Source("CloudFront", true), Encoding.PERCENT);

    private final Timestamps timestamps = new Timestamps();
    private List<String> columns = List.of();
    private boolean microsoft;
    private @Nullable String date;

    /** Takes in a {@code #} line, and returns false for any other. */
    boolean directive(String line) {
        int colon = line.startsWith("#") ? line.indexOf(':') : -1;
        String name = colon < 0 ? "" : line.substring(0, colon).toLowerCase(Locale.ROOT);
        String value = line.substring(colon + 1).strip();
        switch (name) {
            case "#fields" -> columns = List.of(value.toLowerCase(Locale.ROOT).split("\\s+", -1));
            case "#software" -> microsoft = value.startsWith("Microsoft");
            case "#date" -> date = Words.at(value, 0);
            default -> {}
        }
        return DIRECTIVES.contains(name);
    }

    @Override
    public @Nullable LogLine parse(String line) throws UnreadableLineException {
        if (columns.isEmpty() || line.startsWith("#")) {
            return null;
        }
        List<String> names = columns;
        List<String> values = split(line);
        Dialect dialect = names.contains("x-edge-location") || names.contains("x-host-header")
                ? CLOUDFRONT
                : microsoft ? IIS : OTHER;
        String day = names.contains("date") ? first(names, values, List.of("date")) : date;
        String time = first(names, values, List.of("time"));
        String unix = first(names, values, List.of("timestamp(ms)", "timestamp"));
        if ((unix == null && (day == null || time == null)) || !names.contains("cs-method")) {
            throw new UnreadableLineException("it lacks one of the fields date, time and cs-method");
        }
        return LogField.line(
                dialect.source(),
                timestamps.parse(unix != null ? unix : day + " " + time),
                field -> {
                    String value = first(names, values, NAMES.getOrDefault(field, List.of()));
                    return value == null ? null : dialect.encoding().target(value);
                },
                false,
                wanted -> {
                    String value = first(names, values, namesOf(wanted));
                    return value == null ? null : dialect.encoding().header(value);
                });
    }

    private List<String> split(String line) throws UnreadableLineException {
        List<String> values = List.of(line.split(line.indexOf('\t') < 0 ? " " : "\t", -1));
        if (values.size() != columns.size() && line.indexOf('\t') < 0) {
            values = VALUE.matcher(line).results().map(MatchResult::group).toList();
        }
        if (values.size() != columns.size()) {
            throw new UnreadableLineException(
                    "it has " + values.size() + " fields, where #Fields names " + columns.size());
        }
        return values;
    }

    private static List<String> namesOf(Placeholder wanted) {
        LogField field = LogField.of(wanted);
        if (field != null) {
            return NAMES.getOrDefault(field, List.of());
        }
        // A custom field of IIS is usually named after its header.
        String name = wanted.name().toLowerCase(Locale.ROOT);
        return switch (wanted.kind()) {
            case HEADER -> List.of("cs(" + name + ")", "cs-" + name, name);
            case COOKIE -> List.of("x-c(" + name + ")");
            default -> List.of();
        };
    }

    private static @Nullable String first(List<String> columns, List<String> values, List<String> names) {
        for (String name : names) {
            int index = columns.indexOf(name);
            if (index >= 0 && !values.get(index).isEmpty() && !values.get(index).equals("-")) {
                return values.get(index);
            }
        }
        return null;
    }
}
