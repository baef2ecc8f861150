package dev.ratelimit.internal.match;

import dev.ratelimit.internal.rule.Budget;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.rule.Count;
import dev.ratelimit.internal.template.BucketKey;
import dev.ratelimit.internal.template.Placeholder;
import dev.ratelimit.internal.template.Template;
import java.util.List;

/**
 * A rule that applies to a request, with all that had to be read from the request to charge it.
 *
 * @param key what follows each {@linkplain Budget#keyPrefix budget's prefix}; empty for an exemption
 * @param budgets what this request is charged to; none if the rule is exempt or replaced, or the customer is unlimited
 */
public record Match(CompiledRule rule, Role role, String key, List<Budget> budgets, long cost) {

    /** Why the rule is charged. */
    public enum Role {
        RULE,
        ANNOTATION,
        /**
         * The rule does not limit this request, but a wrong password in it must still count, or it could be guessed there.
         * Those failures have buckets of their own, so that they use up nobody's ordinary budget.
         */
        FAILED_LOGINS
    }

    /** Part of stored keys. */
    private static final String FAILED_LOGINS_PREFIX = "guess:";

    /** Returns a match with the limits and the cost that are written in the rule, which no bean has been asked about. */
    public static Match asWritten(CompiledRule rule, Role role, String key) {
        List<Budget> budgets = role == Role.FAILED_LOGINS ? rule.allBudgets().ofFailedLogins() : rule.budgets();
        return new Match(rule, role, key, budgets, rule.cost());
    }

    public boolean onlyFailedLogins() {
        return role == Role.FAILED_LOGINS;
    }

    public Match onlyPermits() {
        return new Match(
                rule, role, key, budgets.stream().filter(Budget::isPermit).toList(), cost);
    }

    /** Returns the outcomes that stay charged. */
    public Count count() {
        return onlyFailedLogins() ? Count.FAILED_AUTHENTICATION : rule.count();
    }

    /** Tells whether the key names what the request is aimed at, and nothing about who sends it. */
    public boolean namesTarget() {
        Template template = rule.key();
        if (template == null || key.contains(BucketKey.STAND_IN)) {
            return false;
        }
        boolean target = false;
        for (Placeholder placeholder : template.placeholders()) {
            switch (placeholder.kind()) {
                case VAR, PARAM, FORM, JSON, PATH -> target = true;
                case METHOD, HOST, ROUTE -> {}
                default -> {
                    return false;
                }
            }
            if (placeholder.secret()) {
                return false;
            }
        }
        return target;
    }

    /** Returns the key of the bucket that pays for one of the budgets. */
    public String bucketKey(Budget budget) {
        return onlyFailedLogins()
                ? FAILED_LOGINS_PREFIX + budget.keyPrefix() + key
                : budget.keyPrefix().concat(key);
    }
}
