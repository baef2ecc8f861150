package dev.ratelimit.internal.rule;

/** A named plan. All that name it draw on one budget for each key. */
public record Policy(String name, Plan plan) {

    public Budgets budgets(String ruleName) {
        return new Budgets(ruleName, "policy", name, plan);
    }
}
