package dev.ratelimit.replay.report;

import dev.ratelimit.Limit;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.text.Text;
import dev.ratelimit.replay.console.TextFormat;
import dev.ratelimit.replay.log.LogSummary;
import dev.ratelimit.replay.log.Skipped;
import java.util.List;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * What the rules would have done. Text from the log is raw here, and each format makes it safe.
 *
 * @param unmatched the requests that no rule applied to
 * @param bans the requests that began a ban outside shadow
 * @param warnings what puts the whole report in doubt, and so is shown first
 */
public record Report(
        long requests,
        long unmatched,
        long bans,
        Skipped skipped,
        Timeline timeline,
        List<Rule> rules,
        List<String> notes,
        List<LogSummary> logs,
        List<String> warnings) {

    private static final int IDLE_NAMES = 10;

    /** A share of a rule's clients that is to be left alone. */
    public enum Share {
        P99(10),
        P999(1),
        ALL(0);

        private final int hitPerMille;

        Share(int hitPerMille) {
            this.hitPerMille = hitPerMille;
        }

        public long mayBeHit(long clients) {
            return clients * hitPerMille / 1000;
        }
    }

    /** A client is whatever has a bucket of its own under the rule. */
    public record Client(String key, long requests, long rejected) {}

    /** The smallest capacities that leave 99%, 99.9% and all of the clients alone; null where no limit is that large. */
    public record Burst(
            Limit limit,
            @Nullable Long for99,
            @Nullable Long for999,
            @Nullable Long forAll) {}

    /**
     * One rule's figures.
     *
     * @param bursts what each limit needs by itself
     * @param together what each needs if all of them, which may hit different clients, are to leave the share alone
     */
    public record Rule(
            CompiledRule rule,
            Timeline timeline,
            long clients,
            long clientsAffected,
            long bans,
            long clientsBanned,
            List<Client> worst,
            List<Burst> bursts,
            List<Burst> together,
            List<String> lacks) {

        boolean canBan() {
            return rule.budgets().stream().anyMatch(budget -> budget.ban() != null);
        }

        /** Says how many of the rejected clients are listed, where that is not all. */
        String shareListed() {
            return clientsAffected > worst.size() ? worst.size() + " of " + TextFormat.number(clientsAffected) : "";
        }

        String warning() {
            return "The log lacks " + String.join(" and ", lacks) + ", so these figures may be far off.";
        }
    }

    /** Returns the rules that matched a request. */
    List<Rule> active() {
        return rules.stream().filter(rule -> rule.timeline().requests() > 0).toList();
    }

    /** Names the rules that matched no request, in one line; empty if there are none. */
    String idle() {
        List<Rule> idle =
                rules.stream().filter(rule -> rule.timeline().requests() == 0).toList();
        if (idle.isEmpty()) {
            return "";
        }
        // A pattern cannot match on a value that was never logged.
        List<String> unlogged = idle.stream()
                .filter(rule -> rule.rule().conditions().pattern() != null)
                .flatMap(rule -> rule.lacks().stream())
                .filter(lack -> lack.startsWith("{"))
                .distinct()
                .toList();
        return TextFormat.count(idle.size(), "rule") + " matched no request: "
                + firstFew(idle.stream().map(rule -> rule.rule().name()).toList()) + "."
                + (unlogged.isEmpty() ? "" : " The log lacks " + firstFew(unlogged) + ", which may be why.");
    }

    private static String firstFew(List<String> names) {
        return names.stream().limit(IDLE_NAMES).map(Text::printable).collect(Collectors.joining(", "))
                + (names.size() > IDLE_NAMES ? " and " + TextFormat.number(names.size() - IDLE_NAMES) + " more" : "");
    }

    boolean canBan() {
        return rules.stream().anyMatch(Rule::canBan);
    }

    String period() {
        return TextFormat.time(timeline.first()) + " to " + TextFormat.time(timeline.last()) + " UTC";
    }

    long rejected() {
        return timeline.rejected();
    }

    long allowed() {
        return requests - rejected();
    }
}
