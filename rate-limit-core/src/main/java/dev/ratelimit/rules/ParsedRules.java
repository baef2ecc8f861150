package dev.ratelimit.rules;

import dev.ratelimit.internal.config.ParseProblems;
import java.util.List;

/** What {@link RuleParser} found in one text. Immutable. */
public final class ParsedRules {

    private final List<Rule> rules;
    private final ParseProblems problems;

    ParsedRules(List<Rule> rules, List<RuleProblem> problems) {
        this.rules = List.copyOf(rules);
        this.problems = new ParseProblems(problems);
    }

    /** Returns the valid rules, in written order. */
    public List<Rule> rules() {
        return problems.attachedTo(rules);
    }

    /**
     * Returns what is wrong with the other entries, or with the text as a whole. If a {@link RuleLoader} takes the
     * rules and never calls this, the problems count as its own invalid rules.
     */
    public List<RuleProblem> problems() {
        return problems.read();
    }
}
