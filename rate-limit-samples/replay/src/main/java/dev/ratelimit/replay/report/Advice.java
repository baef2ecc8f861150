package dev.ratelimit.replay.report;

import dev.ratelimit.Limit;
import dev.ratelimit.internal.rule.Budget;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.text.Text;
import dev.ratelimit.replay.console.TextFormat;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** The limits that would have let a rule's clients through, as fields to paste into the rule. */
final class Advice {

    /** The fields are lines of YAML. There are none where no limit can be large enough. */
    record Option(String goal, List<String> fields) {}

    /** A policy must hold the cost of every rule that names it, even of one that matched nothing. */
    private final Map<String, Long> highestCosts = new HashMap<>();

    private final Set<String> sharedPolicies = new HashSet<>();

    Advice(List<Report.Rule> results) {
        for (Report.Rule result : results) {
            String policy = result.rule().policy();
            if (policy != null) {
                if (highestCosts.containsKey(policy)) {
                    sharedPolicies.add(policy);
                }
                highestCosts.merge(policy, result.rule().cost(), Math::max);
            }
        }
    }

    /** Says what the fields replace, and where. */
    String instruction(CompiledRule rule) {
        String policy = rule.policy();
        return "Paste one into " + (policy == null ? "the rule" : "rate-limit.policies." + Text.printable(policy))
                + ", in place of "
                + replaced(rule).stream().map(Limit::toString).collect(Collectors.joining(" and "))
                + (multiplier(rule) == 1 ? "" : " (the multiplier is in that, and will apply to these)")
                + (policy != null && sharedPolicies.contains(policy) ? "; the policy's other rules may need more" : "");
    }

    /** Returns the options from the tightest to the widest. A hard block is meant to reject, and gets none. */
    List<Option> options(Report.Rule result) {
        List<Option> options = new ArrayList<>();
        if (result.together().isEmpty() || replaced(result.rule()).stream().anyMatch(Limit::isHardBlock)) {
            return options;
        }
        for (Report.Share share : Report.Share.values()) {
            List<String> fields = fields(result, share);
            long mayBeHit = share.mayBeHit(result.clients());
            int last = options.size() - 1;
            boolean repeats = last >= 0 && options.get(last).fields().equals(fields);
            if (repeats && !fields.isEmpty()) {
                options.remove(last);
            }
            if (!repeats || !fields.isEmpty()) {
                String goal = mayBeHit == 0
                        ? "To reject no client"
                        : "To reject at most " + TextFormat.number(mayBeHit) + " of the "
                                + TextFormat.count(result.clients(), "client");
                options.add(new Option(goal + (fields.isEmpty() ? ": no limit can be that large" : ""), fields));
            }
        }
        return options;
    }

    private List<String> fields(Report.Rule result, Report.Share share) {
        String policy = result.rule().policy();
        long least = policy == null ? 0 : highestCosts.getOrDefault(policy, 0L);
        List<LimitFields.Need> needs = new ArrayList<>();
        for (Report.Burst burst : result.together()) {
            Long capacity = capacity(burst, share);
            if (capacity == null) {
                return List.of();
            }
            needs.add(new LimitFields.Need(burst.limit(), Math.max(least, capacity)));
        }
        return new LimitFields(multiplier(result.rule())).of(needs);
    }

    private static @Nullable Long capacity(Report.Burst burst, Report.Share share) {
        return switch (share) {
            case P99 -> burst.for99();
            case P999 -> burst.for999();
            case ALL -> burst.forAll();
        };
    }

    private static List<Limit> replaced(CompiledRule rule) {
        return rule.budgets().stream()
                .map(Budget::limit)
                .filter(limit -> limit.kind() != Limit.Kind.CONCURRENCY)
                .toList();
    }

    private static double multiplier(CompiledRule rule) {
        return rule.allBudgets().plan().multiplier();
    }
}
