package dev.ratelimit.spring.internal.config;

import dev.ratelimit.Limit;
import dev.ratelimit.internal.rule.Budget;
import dev.ratelimit.internal.rule.Budgets;
import dev.ratelimit.spring.LimitProvider;
import java.util.List;

/** Reads the answer of a {@link LimitProvider}. */
public final class ProvidedLimits {

    private ProvidedLimits() {}

    /**
     * Returns what a customer with these limits is charged to.
     *
     * @throws IllegalArgumentException if the limits cannot stand together
     */
    @SuppressWarnings("ReferenceEquality") // No other empty list means unlimited.
    public static List<Budget> budgets(Budgets ofRule, List<Limit> limits) {
        return limits == LimitProvider.UNLIMITED ? List.of() : ofRule.provided(limits);
    }
}
