package dev.ratelimit.replay.simulation;

import dev.ratelimit.internal.template.Stage;
import dev.ratelimit.internal.text.Text;
import dev.ratelimit.replay.config.Proposal;
import dev.ratelimit.replay.console.TextFormat;
import dev.ratelimit.replay.log.LogLine;
import dev.ratelimit.replay.report.Timeline;
import java.util.ArrayList;
import java.util.List;

/** The requests of all the logs, which come back in time order however they were written. */
public final class SortedRequests implements AutoCloseable {

    private final String contextPath;
    private final ClientFinder clients;
    private final Coverage coverage;
    private final SortedMatches matches;
    private long requests;
    private long outsideContext;
    private long firstMicros = Long.MAX_VALUE;
    private long lastMicros;

    /** The stage says what is known of a request at its first checkpoint. */
    public SortedRequests(Proposal proposal, String contextPath, Stage firstStage) {
        this.contextPath = contextPath;
        this.clients = new ClientFinder(proposal.proxies());
        this.coverage = new Coverage(proposal.ruleSet().rules());
        this.matches = new SortedMatches(proposal.ruleSet(), firstStage, coverage.wanted());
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
        matches.add(line.micros(), request);
    }

    void drainTo(SortedMatches.Sink sink) {
        matches.drainTo(sink);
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
        matches.close();
    }
}
