package dev.ratelimit.internal.match;

import dev.ratelimit.internal.rule.Budget;
import dev.ratelimit.internal.rule.CompiledRule;

/**
 * A rule that applies to a request.
 *
 * @param key what follows each {@linkplain Budget#keyPrefix budget's prefix}; empty for an exemption
 */
public record Match(CompiledRule rule, String key) {

    /** Returns the key of the bucket that pays for one of the rule's budgets. */
    public String bucketKey(Budget budget) {
        return budget.keyPrefix().concat(key);
    }
}
