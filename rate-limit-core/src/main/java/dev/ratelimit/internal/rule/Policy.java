package dev.ratelimit.internal.rule;

import dev.ratelimit.Limit;
import java.util.List;

/** A named set of limits, after the multiplier. All that name it draw on one budget for each key. */
public record Policy(String name, List<Limit> limits) {

    public List<Budget> budgets(String ruleName) {
        return Budget.of(ruleName, "policy", name, limits);
    }
}
