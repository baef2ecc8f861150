package dev.ratelimit.rules.internal;

import dev.ratelimit.Limit;
import java.util.List;

/** A named set of limits, after the multiplier. All that name it draw on one budget for each key. */
record Policy(String name, List<Limit> limits) {

    List<Budget> budgets(String ruleName) {
        return Budget.of(ruleName, "policy", name, limits);
    }
}
