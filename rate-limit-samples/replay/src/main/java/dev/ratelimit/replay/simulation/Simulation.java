package dev.ratelimit.replay.simulation;

import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.replay.config.Proposal;
import dev.ratelimit.replay.console.Progress;
import dev.ratelimit.replay.console.TextFormat;
import dev.ratelimit.replay.log.LogReader;
import dev.ratelimit.replay.report.Report;
import dev.ratelimit.replay.report.Timeline;
import java.util.ArrayList;
import java.util.List;

/** Decides the matched requests in time order, as the filter decides live ones, and makes the report. */
public final class Simulation {

    private final Proposal proposal;
    private final SortedRequests requests;
    private long replayed;

    public Simulation(Proposal proposal, SortedRequests requests) {
        this.proposal = proposal;
        this.requests = requests;
    }

    public Report run(LogReader reader, Progress progress) {
        List<CompiledRule> rules = proposal.ruleSet().rules();
        try (Tallies tallies = new Tallies(rules, requests::newTimeline);
                Outcomes outcomes = new Outcomes(new PackedMatches(rules), tallies)) {
            Timeline timeline = requests.newTimeline();
            Decisions decisions = new Decisions(timeline, outcomes);
            requests.drainTo((micros, status, checkpoints) -> {
                decisions.decide(micros, status, checkpoints);
                progress.replaying(++replayed, requests.requests());
            });
            outcomes.finish();
            long unmatched = requests.requests() - tallies.matched();
            return new Report(
                    requests.requests(),
                    unmatched,
                    decisions.bans(),
                    reader.skipped(),
                    timeline,
                    tallies.results(requests.coverage()),
                    notes(reader, decisions.mostBucketsInUse()),
                    reader.logs(),
                    requests.warnings());
        }
    }

    private List<String> notes(LogReader reader, long mostInUse) {
        List<String> notes = new ArrayList<>(reader.notes());
        notes.addAll(requests.notes());
        if (mostInUse > proposal.maxKeys()) {
            notes.add("At least " + TextFormat.number(mostInUse)
                    + " buckets were in use at once. Replay kept them all,"
                    + " but the in-memory store keeps " + TextFormat.number(proposal.maxKeys())
                    + " (memory.max-keys) and would reject less.");
        }
        notes.addAll(proposal.notes());
        return notes;
    }
}
