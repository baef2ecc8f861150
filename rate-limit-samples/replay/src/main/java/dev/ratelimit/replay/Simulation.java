package dev.ratelimit.replay;

import dev.ratelimit.internal.Keys;
import dev.ratelimit.rules.internal.CompiledRule;
import dev.ratelimit.rules.internal.Count;
import dev.ratelimit.rules.internal.Ledger;
import dev.ratelimit.rules.internal.Match;
import dev.ratelimit.rules.internal.Outcome;
import dev.ratelimit.rules.internal.Search;
import dev.ratelimit.rules.internal.Stage;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Predicate;

/** Takes logged requests through the matcher and the ledger, as the filter takes live ones. */
final class Simulation implements AutoCloseable {

    private static final int TOO_MANY_REQUESTS = 429;

    private final Proposal proposal;
    private final Traffic traffic;
    private final List<Stage> stages;
    private final ReplayStore store = new ReplayStore();
    private final Demand demand = new Demand();
    private final ClientTallies clients = new ClientTallies();
    private final Map<CompiledRule, RuleTally> tallies = new LinkedHashMap<>();
    private final Timeline timeline;
    private final List<Match> matches = new ArrayList<>();
    private final List<Match> rejecting = new ArrayList<>();
    private long replayed;
    private long matched;

    /** @param stages the points at which a request is decided */
    Simulation(Proposal proposal, Traffic traffic, List<Stage> stages) {
        this.proposal = proposal;
        this.traffic = traffic;
        this.stages = stages;
        this.timeline = traffic.newTimeline();
        proposal.ruleSet()
                .rules()
                .forEach(rule -> tallies.put(rule, new RuleTally(tallies.size(), rule, traffic.newTimeline())));
    }

    Report run(Progress progress) {
        traffic.drainTo((micros, request) -> {
            replay(micros, request);
            progress.replaying(++replayed, traffic.requests());
        });
        List<RuleTally> byIndex = List.copyOf(tallies.values());
        clients.drainTo(client -> byIndex.get(client.client.rule()).addClient(client));
        List<Report.Rule> rules = new ArrayList<>();
        tallies.forEach(
                (rule, tally) -> rules.add(tally.result(traffic.coverage().lacks(rule))));
        List<String> notes = new ArrayList<>(traffic.notes());
        if (store.mostInUse() > proposal.maxKeys()) {
            notes.add("At least " + Words.number(store.mostInUse())
                    + " buckets were in use at once. Replay kept them all,"
                    + " but the in-memory store keeps " + Words.number(proposal.maxKeys())
                    + " (memory.max-keys) and would reject less.");
        }
        notes.addAll(proposal.notes());
        return new Report(traffic.requests(), traffic.requests() - matched, traffic.skipped(), timeline, rules, notes);
    }

    private void replay(long micros, LoggedRequest request) {
        store.advanceTo(micros);
        matches.clear();
        rejecting.clear();
        Search search = proposal.ruleSet().search(request);
        Ledger ledger = new Ledger(store.limiter());
        boolean allowed = true;
        for (Stage stage : stages) {
            List<Match> settled = search.advance(stage);
            matches.addAll(settled);
            allowed = allowed
                    && ledger.charge(settled, CompiledRule::cost, (match, outcome, decision) -> {
                        if (outcome == Outcome.REJECTED || outcome == Outcome.SHADOW_REJECTED) {
                            rejecting.add(match);
                        }
                    });
        }
        if (ledger.dependsOnOutcome()) {
            ledger.giveBackUnless(counting(allowed ? request.status() : TOO_MANY_REQUESTS));
        }
        timeline.addRequest(micros);
        if (!allowed) {
            timeline.addRejection(micros);
        }
        if (!matches.isEmpty()) {
            matched++;
            tally(micros, demand.measure(micros, matches, counting(request.status())));
        }
    }

    private static Predicate<Count> counting(int status) {
        return count -> status == LogLine.NO_STATUS || count.counts(status);
    }

    private void tally(long micros, long[] needed) {
        int next = 0;
        for (Match match : matches) {
            RuleTally rule = Objects.requireNonNull(tallies.get(match.rule()));
            boolean rejected = rejecting.contains(match);
            rule.addRequest(replayed, micros, rejected);
            if (!match.rule().exempt()) {
                int limits = match.rule().budgets().size();
                ClientTallies.Tally client =
                        clients.of(new ClientTallies.Client(rule.index, Keys.shorten(match.key())), limits);
                client.requests++;
                client.rejected += rejected ? 1 : 0;
                for (int i = 0; i < limits; i++) {
                    client.need(i, needed[next++]);
                }
            }
        }
    }

    @Override
    public void close() {
        clients.close();
    }
}
