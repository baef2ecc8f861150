package dev.ratelimit.internal.match;

import dev.ratelimit.internal.rule.Budget;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.rule.Count;
import dev.ratelimit.internal.template.BucketKey;
import dev.ratelimit.internal.template.Placeholder;
import dev.ratelimit.internal.template.Template;
import java.util.List;

/**
 * A rule that applies to a request.
 *
 * @param key what follows each {@linkplain Budget#keyPrefix budget's prefix}; empty for an exemption
 * @param guess whether the request is free of the rule, so that only a failed authentication counts, in buckets of its own
 * @param budgets what this request is charged to; none if the rule is exempt or replaced, or the customer is unlimited
 */
public record Match(CompiledRule rule, String key, boolean guess, List<Budget> budgets) {

    private static final String GUESSES = "guess:";

    public Match(CompiledRule rule, String key) {
        this(rule, key, false);
    }

    public Match(CompiledRule rule, String key, boolean guess) {
        this(rule, key, guess, guess ? rule.allBudgets().ofGuesses() : rule.budgets());
    }

    /** Returns the outcomes that stay charged. */
    public Count count() {
        return guess ? Count.FAILED_AUTHENTICATION : rule.count();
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
        return guess ? GUESSES + budget.keyPrefix() + key : budget.keyPrefix().concat(key);
    }
}
