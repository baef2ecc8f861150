package dev.ratelimit.internal.rule;

import dev.ratelimit.Limit;
import dev.ratelimit.internal.http.Percent;
import java.time.Duration;
import java.util.List;

/**
 * One limit of a rule or policy, with the start of its buckets' keys.
 *
 * @param label the rule's name, followed by the period where the rule has several limits
 */
public record Budget(String label, String keyPrefix, Limit limit) {

    /** Several limits are told apart by period, so that reordering them moves no tokens. */
    public static List<Budget> of(String ruleName, String namespace, String owner, List<Limit> limits) {
        String prefix = namespace + ":" + Percent.encode(owner, c -> c == ':' || c == '@' || c == '{' || c == '}');
        return limits.stream()
                .map(limit -> {
                    String period = limits.size() == 1 ? "" : "@" + period(limit.window());
                    return new Budget(ruleName + period, prefix + period + ":", limit);
                })
                .toList();
    }

    private static String period(Duration window) {
        return window.toNanosPart() == 0 ? window.toSeconds() + "s" : window.toNanos() / 1000 + "us";
    }
}
