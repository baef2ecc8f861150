package dev.ratelimit.replay.report;

import dev.ratelimit.Limit;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.replay.console.TextFormat;
import dev.ratelimit.replay.log.Skipped;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * What the rules would have done. Text from the log is raw here, and each format makes it safe.
 *
 * @param unmatched the requests that no rule applied to
 * @param bans the requests that began a ban outside shadow
 */
public record Report(
        long requests,
        long unmatched,
        long bans,
        Skipped skipped,
        Timeline timeline,
        List<Rule> rules,
        List<String> notes) {

    /** A client is whatever has a bucket of its own under the rule. */
    public record Client(String key, long requests, long rejected) {}

    /** The smallest capacities that leave 99%, 99.9% and all of the clients alone; null where no limit is that large. */
    public record Burst(
            Limit limit,
            @Nullable Long for99,
            @Nullable Long for999,
            @Nullable Long forAll) {}

    public record Rule(
            CompiledRule rule,
            Timeline timeline,
            long clients,
            long clientsAffected,
            long bans,
            long clientsBanned,
            List<Client> worst,
            List<Burst> bursts,
            List<String> lacks) {

        boolean canBan() {
            return rule.budgets().stream().anyMatch(budget -> budget.ban() != null);
        }

        String warning() {
            return "The log lacks " + String.join(" and ", lacks) + ", so these figures may be far off.";
        }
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
