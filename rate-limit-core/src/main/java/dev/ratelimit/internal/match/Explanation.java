package dev.ratelimit.internal.match;

import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.rule.Conditions;
import dev.ratelimit.internal.template.Signature;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Why the rules treat a request as they do. It holds no credentials, but does hold other text from the request.
 *
 * @param excluded whether the path is never limited
 * @param paths the decoded variants of the path: two if it is oddly spelt, and then the groups appear for each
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

    static Explanation of(Matches matches, List<RuleSet.Group> ruleGroups) {
        Destination destination = matches.first();
        List<Group> groups = new ArrayList<>();
        for (NormalizedRequest normalized : destination.variants) {
            for (RuleSet.Group group : ruleGroups) {
                groups.add(new Group(
                        group.name(), normalized.path().text(), steps(destination, normalized, group.rules())));
            }
        }
        return new Explanation(
                destination.excluded,
                destination.variants.stream()
                        .map(one -> one.path().text())
                        .distinct()
                        .toList(),
                destination.variants.stream()
                        .flatMap(normalized -> normalized.signatures().stream())
                        .map(Signature::shown)
                        .distinct()
                        .toList(),
                groups,
                matches.all());
    }

    private static List<Step> steps(Destination destination, NormalizedRequest normalized, List<CompiledRule> rules) {
        List<Step> steps = new ArrayList<>();
        for (CompiledRule rule : rules) {
            String failed = failedCondition(normalized, rule);
            if (failed != null) {
                steps.add(new Step(rule, null, failed));
            } else if (rule.shadow()) {
                steps.add(new Step(
                        rule,
                        Match.asWritten(rule, Match.Role.RULE, normalized.key(rule)),
                        "matches in shadow, so the search goes on"));
            } else {
                steps.add(new Step(
                        rule, Match.asWritten(rule, Match.Role.RULE, normalized.key(rule)), effect(destination, rule)));
                break;
            }
        }
        return steps;
    }

    private static String effect(Destination destination, CompiledRule winner) {
        if (winner.exemptsAll() && destination.exemptFromAll) {
            return "matches, and exempts from all limits";
        } else if (winner.exempt()) {
            return "matches, and exempts";
        } else if (destination.exemptFromAll) {
            return "matches, but the request is exempt from all limits";
        }
        return destination.replaces(winner) ? "matches, but the handler's annotation replaces it" : "matches";
    }

    private static @Nullable String failedCondition(NormalizedRequest normalized, CompiledRule rule) {
        Conditions conditions = rule.conditions();
        Condition failed = Condition.firstFailing(rule, normalized);
        if (failed != null) {
            return failed.whyNot(conditions);
        }
        return normalized.signatureFor(rule) == null ? "no signature matches " + conditions.pattern() : null;
    }
}
