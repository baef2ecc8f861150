package dev.ratelimit.rules;

import java.util.List;

/** What {@link RuleParser} found in one text. Immutable. */
public final class ParsedRules {

    private final List<Rule> rules;
    private final List<RuleProblem> problems;

    ParsedRules(List<Rule> rules, List<RuleProblem> problems) {
        this.rules = List.copyOf(rules);
        this.problems = List.copyOf(problems);
    }

    /** Returns the valid rules, in written order. */
    public List<Rule> rules() {
        return rules;
    }

    /** Returns what is wrong with the other entries, or with the text as a whole. */
    public List<RuleProblem> problems() {
        return problems;
    }
}
