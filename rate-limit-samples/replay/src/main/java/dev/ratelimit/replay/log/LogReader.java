package dev.ratelimit.replay.log;

import dev.ratelimit.internal.text.Text;
import dev.ratelimit.replay.buffer.Handoff;
import dev.ratelimit.replay.console.Progress;
import dev.ratelimit.replay.console.ReplayException;
import dev.ratelimit.replay.console.TextFormat;
import java.io.EOFException;
import java.io.IOException;
import java.io.InputStream;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import java.util.zip.ZipException;

/** Turns logs into lines, and keeps count of those that it cannot read. */
public final class LogReader {

    private static final int SHOWN_SKIPS = 5;
    private static final int SHOWN_LENGTH = 160;

    private final CommonLogFormat common = new CommonLogFormat();
    private final JsonLogFormat json;
    private final Progress progress;
    private final List<Skipped.Example> firstSkipped = new ArrayList<>();
    private final List<String> damage = new ArrayList<>();
    private long linesRead;
    private long skipped;

    public LogReader(JsonLogFormat json, Progress progress) {
        this.json = json;
        this.progress = progress;
    }

    public void read(String name, InputStream log, Consumer<LogLine> requests) throws IOException {
        LineReader lines = new LineReader(log);
        long number = 0;
        try (Handoff<LogLine> parsed = new Handoff<>(requests)) {
            for (String line = lines.next(); line != null; line = lines.next()) {
                number++;
                try {
                    parse(line, parsed);
                } catch (UnreadableLineException e) {
                    skip(name, number, "" + e.getMessage(), line);
                }
                progress.reading(++linesRead);
            }
        } catch (EOFException | ZipException e) {
            skip(name, number + 1, "the archive is cut short or damaged", "");
            damage.add(Text.printable(name) + " is cut short or damaged (" + ReplayException.reason(e)
                    + "); nothing after line " + TextFormat.number(number) + " was replayed.");
        }
    }

    private void parse(String written, Handoff<LogLine> parsed) throws UnreadableLineException {
        if (written.length() >= LineReader.MAX_LINE) {
            throw new UnreadableLineException(
                    "it has " + TextFormat.number(LineReader.MAX_LINE) + " characters or more");
        }
        // Joined files have a byte-order mark at the start of each.
        String text = (written.startsWith("\ufeff") ? written.substring(1) : written).trim();
        if (text.isEmpty()) {
            return;
        }
        parsed.add(text.startsWith("{") ? json.parse(text) : common.parse(text));
    }

    private void skip(String name, long number, String reason, String line) {
        if (skipped++ < SHOWN_SKIPS) {
            // A report gets passed around, and a query may hold a credential.
            String shown = TextFormat.cut(line, SHOWN_LENGTH).replaceAll("\\?[^\\s\"]+", "?...");
            firstSkipped.add(new Skipped.Example(name, number, reason, shown));
        }
    }

    public Skipped skipped() {
        return new Skipped(skipped, List.copyOf(firstSkipped));
    }

    public List<String> notes() {
        return damage;
    }
}
