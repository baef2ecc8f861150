package dev.ratelimit.replay.simulation;

import dev.ratelimit.internal.text.Text;
import dev.ratelimit.replay.buffer.Packer;
import dev.ratelimit.replay.buffer.Sorter;
import dev.ratelimit.replay.console.TextFormat;
import dev.ratelimit.replay.log.LogLine;
import dev.ratelimit.replay.report.Timeline;
import java.util.ArrayList;
import java.util.List;

/** The requests of all the logs, which come back in time order however they were written. */
public final class SortedRequests implements AutoCloseable {

    /** Takes the requests in time order. */
    @FunctionalInterface
    interface Sink {
        void accept(long micros, LoggedRequest request);
    }

    private final String contextPath;
    private final ClientFinder clients;
    private final Coverage coverage;
    private final Sorter sorter = new Sorter();
    private final Packer packer = new Packer();
    private long requests;
    private long outsideContext;
    private long firstMicros = Long.MAX_VALUE;
    private long lastMicros;

    public SortedRequests(String contextPath, ClientFinder clients, Coverage coverage) {
        this.contextPath = contextPath;
        this.clients = clients;
        this.coverage = coverage;
    }

    public void add(LogLine line) {
        requests++;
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
                line.method(), path.substring(start), clients.find(line), line.status(), coverage.wanted(), values);
        coverage.add(request);
        sorter.add(line.micros(), request.pack(packer));
    }

    void drainTo(Sink sink) {
        sorter.drainTo((micros, packed) -> sink.accept(micros, LoggedRequest.unpack(packed, coverage.wanted())));
    }

    /** Returns the number of readable lines. */
    long requests() {
        return requests;
    }

    /** Returns empty time slots that cover the requests. */
    Timeline newTimeline() {
        return Timeline.covering(Math.min(firstMicros, lastMicros), lastMicros);
    }

    Coverage coverage() {
        return coverage;
    }

    List<String> warnings() {
        return clients.warnings().warnings();
    }

    List<String> notes() {
        List<String> notes = new ArrayList<>();
        if (outsideContext > 0) {
            notes.add("Requests outside the context path " + Text.printable(contextPath) + ", which no rule sees: "
                    + TextFormat.number(outsideContext) + ".");
        }
        notes.addAll(clients.warnings().notes());
        notes.addAll(coverage.notes());
        return notes;
    }

    @Override
    public void close() {
        sorter.close();
    }
}
