package dev.ratelimit.spring.internal.config;

import dev.ratelimit.Limit;
import dev.ratelimit.internal.match.Match;
import dev.ratelimit.internal.rule.Budget;
import dev.ratelimit.internal.rule.Budgets;
import dev.ratelimit.spring.LimitProvider;
import jakarta.servlet.http.HttpServletRequest;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;

/** What the {@link LimitProvider} beans say about one request. Not thread-safe. */
public final class ProvidedLimits {

    private final ExtensionBeans beans;
    private final BeanFailures failures;
    private final Map<String, List<Limit>> answers = new HashMap<>(2);
    private final Map<Match, List<Budget>> served = new HashMap<>(2);

    public ProvidedLimits(ExtensionBeans beans, BeanFailures failures) {
        this.beans = beans;
        this.failures = failures;
    }

    /** Returns the budgets for a match, which are its written ones if the bean fails. */
    public List<Budget> budgets(Match written, HttpServletRequest request) {
        return served.computeIfAbsent(written, first -> ask(written, request));
    }

    private List<Budget> ask(Match written, HttpServletRequest request) {
        String bean = Objects.requireNonNull(written.rule().limitBean());
        try {
            if (!answers.containsKey(bean)) {
                // Noted first, so that a bean that throws is not asked again either.
                answers.put(bean, List.of());
                List<Limit> limits =
                        Objects.requireNonNull(beans.limits().get(bean)).limits(request);
                answers.put(bean, Objects.requireNonNullElse(limits, List.of()));
            }
            return budgets(written.rule().allBudgets(), answers.getOrDefault(bean, List.of()));
        } catch (RuntimeException e) {
            failures.log("the limit bean " + bean, e);
            return written.budgets();
        }
    }

    /**
     * Returns what a customer with these limits is charged to.
     *
     * @throws IllegalArgumentException if the limits cannot stand together
     */
    @SuppressWarnings("ReferenceEquality") // No other empty list means unlimited.
    static List<Budget> budgets(Budgets ofRule, List<Limit> limits) {
        return limits == LimitProvider.UNLIMITED ? List.of() : ofRule.provided(limits);
    }

    /** After a late login a new key is another customer's, whose bucket must not get a stranger's limits. */
    public void callerChanged() {
        answers.clear();
    }
}
