package dev.ratelimit.internal.match;

import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.rule.Conditions;
import dev.ratelimit.internal.template.Signature;
import dev.ratelimit.internal.template.Stage;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Why the rules treat a request as they do. It holds no credentials, but does hold other text from the request.
 *
 * @param excluded whether the path is never limited
 * @param paths the decoded readings of the path: two if it is oddly spelt, and then the groups appear for each
 * @param matches exactly what the filter would charge, with exemptions and shadow rules
 */
public record Explanation(
        boolean excluded, List<String> paths, List<String> signatures, List<Group> groups, List<Match> matches) {

    /** The rules of one group that were tried, in order, up to its winner. */
    public record Group(String name, String path, List<Step> steps) {

        /** Returns the rule that ended the search, with its key. */
        public @Nullable Match winner() {
            Step last = steps.isEmpty() ? null : steps.get(steps.size() - 1);
            return last == null || last.rule().shadow() ? null : last.match();
        }
    }

    /** One rule that was tried: its match if there is one, and the reason in words either way. */
    public record Step(CompiledRule rule, @Nullable Match match, String reason) {}

    static Explanation of(Search search, List<RuleSet.Group> ruleGroups) {
        List<Match> matches = search.advance(Stage.AUTHENTICATED);
        List<Group> groups = new ArrayList<>();
        for (Reading reading : search.readings()) {
            for (RuleSet.Group group : ruleGroups) {
                groups.add(new Group(group.name(), reading.path().text(), steps(reading, group.rules())));
            }
        }
        return new Explanation(
                search.excluded(),
                search.readings().stream()
                        .map(one -> one.path().text())
                        .distinct()
                        .toList(),
                search.readings().stream()
                        .flatMap(reading -> reading.signatures().stream())
                        .map(Signature::shown)
                        .distinct()
                        .toList(),
                groups,
                matches);
    }

    private static List<Step> steps(Reading reading, List<CompiledRule> rules) {
        List<Step> steps = new ArrayList<>();
        for (CompiledRule rule : rules) {
            String failed = failedCondition(reading, rule);
            if (failed != null) {
                steps.add(new Step(rule, null, failed));
            } else if (rule.shadow()) {
                steps.add(new Step(rule, reading.match(rule), "matches in shadow, so the search goes on"));
            } else {
                steps.add(new Step(rule, reading.match(rule), rule.exempt() ? "matches, and exempts" : "matches"));
                break;
            }
        }
        return steps;
    }

    private static @Nullable String failedCondition(Reading reading, CompiledRule rule) {
        Conditions conditions = rule.conditions();
        Reading.Miss miss = reading.miss(rule);
        if (miss == null) {
            return reading.signatureFor(rule) == null ? "no signature matches " + conditions.pattern() : null;
        }
        return switch (miss) {
            case PATH -> "the path does not match " + Conditions.join(conditions.paths());
            case METHOD ->
                "the method is not "
                        + String.join(
                                " or ", conditions.methods().stream().sorted().toList());
            case ADDRESS -> "the address is not in " + Conditions.join(conditions.ips());
        };
    }
}
