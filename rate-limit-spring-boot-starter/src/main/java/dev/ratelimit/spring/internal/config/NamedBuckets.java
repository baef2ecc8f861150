package dev.ratelimit.spring.internal.config;

import dev.ratelimit.Bucket;
import dev.ratelimit.FailurePolicy;
import dev.ratelimit.RateLimiter;
import dev.ratelimit.internal.match.NamedBudget;
import dev.ratelimit.spring.RateLimitBuckets;
import java.util.List;
import java.util.Map;

/** Finds buckets among the rules in force. */
public final class NamedBuckets implements RateLimitBuckets {

    private final RuleRegistry registry;
    private final RateLimiter limiter;

    public NamedBuckets(RuleRegistry registry, RateLimiter limiter) {
        this.registry = registry;
        this.limiter = limiter;
    }

    @Override
    public List<Bucket> buckets(String name, Map<String, String> values) {
        RulesInForce rules = registry.current();
        NamedBudget found = NamedBudget.find(rules.ruleSet().settings(), rules.all(), name, values);
        FailurePolicy onFailure = found.onFailure();
        return found.budgets().stream()
                .map(budget -> limiter.bucket(budget.keyPrefix() + found.key(), budget.limit()))
                .map(bucket -> onFailure == null ? bucket : bucket.onFailure(onFailure))
                .toList();
    }
}
