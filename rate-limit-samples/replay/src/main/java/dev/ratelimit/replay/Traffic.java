package dev.ratelimit.replay;

import dev.ratelimit.internal.Text;
import java.io.EOFException;
import java.io.IOException;
import java.io.InputStream;
import java.util.ArrayList;
import java.util.List;
import java.util.zip.ZipException;

/** The requests of all the logs, which come back in time order however they were written. */
final class Traffic implements AutoCloseable {

    /** Takes the requests in time order. */
    @FunctionalInterface
    interface Sink {
        void accept(long micros, LoggedRequest request);
    }

    private static final int SHOWN_SKIPS = 5;
    private static final int SHOWN_LENGTH = 160;

    private final CommonLogFormat common = new CommonLogFormat();
    private final JsonLogFormat json;
    private final String contextPath;
    private final Coverage coverage;
    private final Progress progress;
    private final Sorter sorter = new Sorter();
    private final Packer packer = new Packer();
    private final List<Report.SkippedLine> firstSkipped = new ArrayList<>();
    private final List<String> damage = new ArrayList<>();
    private long requests;
    private long skipped;
    private long outsideContext;
    private long firstMicros = Long.MAX_VALUE;
    private long lastMicros;

    Traffic(JsonLogFormat json, String contextPath, Coverage coverage, Progress progress) {
        this.json = json;
        this.contextPath = contextPath;
        this.coverage = coverage;
        this.progress = progress;
    }

    void read(String name, InputStream log) throws IOException {
        LineReader lines = new LineReader(log);
        long number = 0;
        try (Handoff<LogLine> parsed = new Handoff<>(this::keep)) {
            for (String line = lines.next(); line != null; line = lines.next()) {
                number++;
                try {
                    parse(line, parsed);
                } catch (UnreadableLineException e) {
                    skip(name, number, "" + e.getMessage(), line);
                }
                progress.reading(requests + skipped);
            }
        } catch (EOFException | ZipException e) {
            skip(name, number + 1, "the archive is cut short or damaged", "");
            damage.add(Text.printable(name) + " is cut short or damaged (" + ReplayException.reason(e)
                    + "); nothing after line " + Words.number(number) + " was replayed.");
        }
    }

    private void parse(String written, Handoff<LogLine> parsed) throws UnreadableLineException {
        if (written.length() >= LineReader.MAX_LINE) {
            throw new UnreadableLineException("it has " + Words.number(LineReader.MAX_LINE) + " characters or more");
        }
        // Joined files have a byte-order mark at the start of each.
        String text = (written.startsWith("\ufeff") ? written.substring(1) : written).trim();
        if (text.isEmpty()) {
            return;
        }
        parsed.add(text.startsWith("{") ? json.parse(text) : common.parse(text));
        requests++;
    }

    /** Runs on the second thread, and shares no field with parsing. */
    private void keep(LogLine line) {
        firstMicros = Math.min(firstMicros, line.micros());
        lastMicros = Math.max(lastMicros, line.micros());
        String path = line.path();
        int start = contextPath.length();
        if (start > 0 && !(path.startsWith(contextPath) && (path.length() == start || path.charAt(start) == '/'))) {
            outsideContext++;
            return;
        }
        List<String> values = new ArrayList<>(coverage.wanted().size());
        coverage.wanted().forEach(placeholder -> values.add(line.value(placeholder)));
        LoggedRequest request = new LoggedRequest(
                line.method(), path.substring(start), line.address(), line.status(), coverage.wanted(), values);
        coverage.add(request);
        sorter.add(line.micros(), request.pack(packer));
    }

    private void skip(String name, long number, String reason, String line) {
        if (skipped++ < SHOWN_SKIPS) {
            // A report gets passed around, and a query may hold a credential.
            String shown = Words.cut(line, SHOWN_LENGTH).replaceAll("\\?[^\\s\"]+", "?...");
            firstSkipped.add(new Report.SkippedLine(name, number, reason, shown));
        }
    }

    void drainTo(Sink sink) {
        sorter.drainTo((micros, packed) -> sink.accept(micros, LoggedRequest.unpack(packed, coverage.wanted())));
    }

    /** Returns the number of readable lines. */
    long requests() {
        return requests;
    }

    Report.Skipped skipped() {
        return new Report.Skipped(skipped, List.copyOf(firstSkipped));
    }

    /** Returns empty time slots that cover the requests. */
    Timeline newTimeline() {
        return Timeline.covering(Math.min(firstMicros, lastMicros), lastMicros);
    }

    Coverage coverage() {
        return coverage;
    }

    List<String> notes() {
        List<String> notes = new ArrayList<>(damage);
        if (outsideContext > 0) {
            notes.add("Requests outside the context path " + Text.printable(contextPath) + ", which no rule sees: "
                    + Words.number(outsideContext) + ".");
        }
        notes.addAll(coverage.notes());
        return notes;
    }

    @Override
    public void close() {
        sorter.close();
    }
}
