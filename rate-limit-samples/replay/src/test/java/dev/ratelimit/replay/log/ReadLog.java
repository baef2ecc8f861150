package dev.ratelimit.replay.log;

import dev.ratelimit.internal.template.Placeholder;
import dev.ratelimit.replay.Run;
import dev.ratelimit.replay.console.Progress;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** One log, as the reader has read it. */
record ReadLog(LogReader reader, List<LogLine> lines) {

    static ReadLog of(String log) {
        return of(Run.utf8(log), null, null);
    }

    static ReadLog of(byte[] log, String format, String configured) {
        List<LogLine> lines = new ArrayList<>();
        try (Progress progress = new Progress(null)) {
            LogReader reader = new LogReader(new LogFormats(Map.of(), Set.of(), format), configured, progress);
            reader.read("a.log", new ByteArrayInputStream(log), lines::add);
            return new ReadLog(reader, lines);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    String format() {
        return reader.logs().get(0).format();
    }

    List<String> reasons() {
        return reader.skipped().first().stream().map(Skipped.Example::reason).toList();
    }

    /** Gives the peer, X-Forwarded-For, request, status, host, user and User-Agent of each line. */
    List<String> described() {
        return lines.stream()
                .map(line -> Stream.of(
                                line.loggedAtTheEdge() ? line.peer() + " edge" : line.peer(),
                                line.forwarded("X-Forwarded-For"),
                                line.method() + " " + line.request().target(),
                                "" + line.status(),
                                value(line, Placeholder.Kind.HOST, ""),
                                value(line, Placeholder.Kind.USER, ""),
                                value(line, Placeholder.Kind.HEADER, "User-Agent"))
                        .map(value -> value == null || value.isEmpty() ? "-" : value)
                        .collect(Collectors.joining(" | ")))
                .toList();
    }

    static String value(LogLine line, Placeholder.Kind kind, String name) {
        return line.value(new Placeholder(kind, name, false, false));
    }
}
