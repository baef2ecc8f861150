package dev.ratelimit.replay.simulation;

import dev.ratelimit.internal.match.Match;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.text.Keys;
import dev.ratelimit.replay.log.LogLine;
import dev.ratelimit.replay.report.Report;
import dev.ratelimit.replay.report.Timeline;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Supplier;

/** Turns what happened to each request into the figures of each rule. */
final class Tallies implements AutoCloseable {

    /** A request that some rule applied to, and the matches that rejected it or began a ban, even in shadow. */
    record Matched(long micros, int status, List<Match> matches, List<Match> rejecting, List<Match> banning) {

        int keyChars() {
            int chars = 0;
            for (Match match : matches) {
                chars += match.key().length();
            }
            return chars;
        }
    }

    private final Demand demand = new Demand();
    private final ClientTallies clients = new ClientTallies();
    private final Map<CompiledRule, RuleTally> rules = new LinkedHashMap<>();
    private long matched;

    Tallies(List<CompiledRule> all, Supplier<Timeline> timelines) {
        all.forEach(rule -> rules.put(rule, new RuleTally(rules.size(), rule, timelines.get())));
    }

    void add(Matched request) {
        matched++;
        long[] needed = demand.measure(request.micros(), request.matches(), LogLine.counting(request.status()));
        int next = 0;
        for (Match match : request.matches()) {
            RuleTally rule = Objects.requireNonNull(rules.get(match.rule()));
            boolean rejected = request.rejecting().contains(match);
            rule.addRequest(matched, request.micros(), rejected);
            if (!match.rule().exempt()) {
                int limits = match.rule().budgets().size();
                ClientTallies.Tally client =
                        clients.of(new ClientTallies.Client(rule.index, Keys.shorten(match.key())), limits);
                client.requests++;
                client.rejected += rejected ? 1 : 0;
                client.bans += request.banning().contains(match) ? 1 : 0;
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
        List<RuleTally> byIndex = List.copyOf(rules.values());
        clients.drainTo(tally -> byIndex.get(tally.client.rule()).addClient(tally));
        List<Report.Rule> results = new ArrayList<>();
        rules.forEach((rule, tally) -> results.add(tally.result(coverage.lacks(rule))));
        return results;
    }

    @Override
    public void close() {
        clients.close();
    }
}
