package dev.ratelimit.internal.match;

import dev.ratelimit.Limit;
import dev.ratelimit.internal.rule.Budget;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.rule.Count;
import dev.ratelimit.internal.template.BucketKey;
import dev.ratelimit.internal.template.KeyParts;
import dev.ratelimit.internal.template.Placeholder;
import dev.ratelimit.internal.template.Template;
import java.util.List;

/**
 * A rule that applies to a request, with all that had to be read from the request to charge it.
 *
 * @param key what follows each {@linkplain Budget#keyPrefix budget's prefix}; empty for an exemption
 * @param budgets what this request is charged to; none if the rule is exempt or replaced, or the customer is unlimited
 * @param limitsUnknown whether the rule's limit bean has failed, so that the budgets are only the written ones
 */
public record Match(CompiledRule rule, Role role, String key, List<Budget> budgets, long cost, boolean limitsUnknown) {

    public Match(CompiledRule rule, Role role, String key, List<Budget> budgets, long cost) {
        this(rule, role, key, budgets, cost, false);
    }

    /** Why the rule is charged. */
    public enum Role {
        RULE,
        ANNOTATION,
        /** A handler's annotation has taken the rule's place, so nothing is charged. */
        REPLACED,
        /**
         * The rule does not limit this request, but a wrong password in it must still count, or it could be guessed there.
         * Those failures have buckets of their own, so that they use up nobody's ordinary budget.
         */
        FAILED_LOGINS
    }

    /** Part of stored keys. */
    public static final String FAILED_LOGINS_PREFIX = "guess:";

    /** Returns a match with the limits and the cost that are written in the rule, which no bean has been asked about. */
    public static Match asWritten(CompiledRule rule, Role role, String key) {
        List<Budget> budgets = role == Role.FAILED_LOGINS ? rule.allBudgets().ofFailedLogins() : rule.budgets();
        return new Match(rule, role, key, budgets, rule.cost());
    }

    public boolean onlyFailedLogins() {
        return role == Role.FAILED_LOGINS;
    }

    /** Tells whether the rule's own limits apply, even if a bean has lifted them. */
    public boolean isLimited() {
        return role == Role.RULE || role == Role.ANNOTATION;
    }

    public Match onlyPermits() {
        return new Match(
                rule, role, key, budgets.stream().filter(Budget::isPermit).toList(), cost);
    }

    /**
     * Returns it for a request that only asks about the limits, which a customer must be able to do when the quota is gone. A
     * quota that counts only failures stays, or passwords could be guessed there.
     */
    Match askingForUsage() {
        List<Budget> kept = budgets.stream()
                .filter(budget -> budget.limit().kind() == Limit.Kind.RATE
                        || !(budget.isPermit() || count(budget).counts(200)))
                .toList();
        return new Match(rule, role, key, kept, cost);
    }

    /** Returns the outcomes that stay charged to one of the budgets. */
    public Count count(Budget budget) {
        Count own = rule.counting().of(budget);
        return onlyFailedLogins() && !own.isFailedLogins() ? Count.FAILED_AUTHENTICATION : own;
    }

    /** Tells whether one of the budgets is there for wrong credentials alone. */
    public boolean countsLogins(Budget budget) {
        return onlyFailedLogins() || rule.counting().of(budget).isFailedLogins();
    }

    /** Tells whether any of the budgets may be. */
    public boolean countsLogins() {
        return onlyFailedLogins() || rule.counting().any(Count::isFailedLogins);
    }

    /** Tells whether a budget's tokens are taken before the outcome is known. Guesses always are. */
    public boolean holds(Budget budget) {
        return rule.counting().hold() || onlyFailedLogins() || budget.limit().kind() != Limit.Kind.RATE;
    }

    /**
     * Tells whether the key may name somebody else's account. On a path that the rule does not limit, it takes a value to
     * do so, or each good request without one would wait for the end of another.
     */
    public boolean namesAccount() {
        Template template = rule.key();
        return rule.readsTarget()
                && (!onlyFailedLogins() || template == null || KeyParts.mayHold(template, key, CompiledRule::isTarget));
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
