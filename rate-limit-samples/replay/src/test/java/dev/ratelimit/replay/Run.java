package dev.ratelimit.replay;

import dev.ratelimit.internal.json.Json;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.io.UncheckedIOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.time.ZoneOffset;
import java.time.format.DateTimeFormatter;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.stream.Stream;

/** One run of the whole command, in this JVM. */
public record Run(int exit, String out, String err) {

    private static final DateTimeFormatter TIME =
            DateTimeFormatter.ofPattern("dd/MMM/uuuu:HH:mm:ss Z", Locale.US).withZone(ZoneOffset.UTC);

    public static Run of(Map<String, String> environment, byte[] input, String... args) {
        StringWriter out = new StringWriter();
        StringWriter err = new StringWriter();
        int exit = ReplayCommand.run(
                new ReplayCommand.Surroundings(
                        new ByteArrayInputStream(input),
                        new PrintWriter(out),
                        new PrintWriter(err),
                        environment,
                        false),
                args);
        return new Run(exit, out.toString(), err.toString());
    }

    /** Replays a log from standard input against rules that it writes into a folder. */
    public static Run replay(Path folder, String rules, byte[] log, String... options) {
        String[] args = Stream.concat(Stream.of("--rules", write(folder, "rules.yml", rules), "-"), Stream.of(options))
                .toArray(String[]::new);
        return of(Map.of(), log, args);
    }

    public static Run json(Path folder, String rules, String log, String... options) {
        return replay(
                folder,
                rules,
                utf8(log),
                Stream.concat(Stream.of("--json"), Stream.of(options)).toArray(String[]::new));
    }

    public static String write(Path folder, String name, String content) {
        try {
            return Files.writeString(folder.resolve(name), content).toString();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    public static byte[] utf8(String text) {
        return text.getBytes(StandardCharsets.UTF_8);
    }

    /** Returns a line of a common log, some seconds into 2026. */
    public static String line(String ip, String user, long second, String request, int status) {
        return ip + " - " + user + " [" + TIME.format(Instant.ofEpochSecond(1_767_225_600L + second)) + "] \"" + request
                + " HTTP/1.1\" " + status + " 12\n";
    }

    public static String get(long second, String target) {
        return line("192.0.2.1", "-", second, "GET " + target, 200);
    }

    /** Returns a value of the JSON output as text, by a path such as {@code rules.0.name}. */
    public String at(String path) {
        Object value = Json.parse(out);
        for (String step : path.split("\\.", -1)) {
            value = value instanceof List<?> list ? list.get(Integer.parseInt(step)) : ((Map<?, ?>) value).get(step);
        }
        return String.valueOf(value);
    }

    public long number(String path) {
        return Long.parseLong(at(path));
    }
}
