package dev.ratelimit.replay.simulation;

import dev.ratelimit.internal.match.Match;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.text.Keys;
import dev.ratelimit.replay.log.LogLine;
import dev.ratelimit.replay.report.Report;
import dev.ratelimit.replay.report.Timeline;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Supplier;

/** Turns what happened to each request into the figures of each rule. */
final class Tallies implements AutoCloseable {

    private final Demand demand = new Demand();
    private final ClientTallies clients = new ClientTallies();
    private final List<RuleTally> rules = new ArrayList<>();
    private long matched;

    Tallies(List<CompiledRule> all, Supplier<Timeline> timelines) {
        all.forEach(rule -> rules.add(new RuleTally(rule, timelines.get())));
    }

    /** Adds a request that some rule applied to. */
    void add(long micros, int status, List<RuleOutcome> outcomes) {
        matched++;
        long[] needed = demand.measure(micros, outcomes, LogLine.counting(status));
        int next = 0;
        for (RuleOutcome outcome : outcomes) {
            Match match = outcome.match();
            rules.get(outcome.place()).addRequest(matched, micros, outcome.rejected());
            if (!match.rule().exempt()) {
                int limits = match.rule().budgets().size();
                ClientTallies.Tally client =
                        clients.of(new ClientTallies.Client(outcome.place(), Keys.shorten(match.key())), limits);
                client.requests++;
                client.rejected += outcome.rejected() ? 1 : 0;
                client.bans += outcome.beganBan() ? 1 : 0;
                for (int i = 0; i < limits; i++) {
                    client.need(i, needed[next++]);
                }
            }
        }
    }

    long matched() {
        return matched;
    }

    /** Finishes the figures, once. */
    List<Report.Rule> results(Coverage coverage) {
        clients.drainTo(tally -> rules.get(tally.client.rule()).addClient(tally));
        return rules.stream().map(rule -> rule.result(coverage)).toList();
    }

    @Override
    public void close() {
        clients.close();
    }
}
