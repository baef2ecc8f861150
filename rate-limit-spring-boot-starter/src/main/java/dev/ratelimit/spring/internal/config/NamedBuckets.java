package dev.ratelimit.spring.internal.config;

import dev.ratelimit.Bucket;
import dev.ratelimit.FailurePolicy;
import dev.ratelimit.Limit;
import dev.ratelimit.RateLimiter;
import dev.ratelimit.internal.fleet.RuleChanges;
import dev.ratelimit.internal.limiter.BucketHandle;
import dev.ratelimit.internal.limiter.Limiter;
import dev.ratelimit.internal.match.NamedBudget;
import dev.ratelimit.internal.rule.Budget;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.text.Spelling;
import dev.ratelimit.internal.usage.UsageExport;
import dev.ratelimit.spring.RateLimitBuckets;
import dev.ratelimit.spring.UsageRecord;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.function.Supplier;
import java.util.stream.Stream;

/** Finds buckets among the rules in force. */
public final class NamedBuckets implements RateLimitBuckets {

    private final RuleRegistry registry;
    private final RateLimiter limiter;
    private final Supplier<RuleChanges> changes;

    public NamedBuckets(RuleRegistry registry, RateLimiter limiter, Supplier<RuleChanges> changes) {
        this.changes = changes;
        this.registry = registry;
        this.limiter = limiter;
    }

    @Override
    public List<Bucket> buckets(String name, Map<String, String> values) {
        NamedBudget found = find(name, values);
        String bean = found.all().plan().limitBean();
        if (bean == null) {
            return buckets(name, found, found.budgets());
        }
        List<Limit> limits = LimitProviders.ask(registry.current().extensions(), bean, values);
        if (limits == null) {
            throw new IllegalArgumentException(
                    "The limits of " + Spelling.quote(name) + " come from the bean "
                            + Spelling.quote(bean)
                            + ", whose limitsFor gave none, so this customer's are not known without a request;"
                            + " check that the customer exists and that the bean implements limitsFor, or pass the limits to buckets(name, values, limits)");
        }
        return buckets(name, found, LimitProviders.budgets(found.all(), limits));
    }

    @Override
    public List<Bucket> buckets(String name, Map<String, String> values, List<Limit> limits) {
        NamedBudget found = find(name, values);
        if (found.all().plan().limitBean() == null) {
            throw new IllegalArgumentException(Spelling.quote(name)
                    + " has no limit-bean, so its limits are the written ones; use buckets(name, values)");
        }
        return buckets(name, found, LimitProviders.budgets(found.all(), limits));
    }

    @Override
    public Stream<UsageRecord> usage(String name, Instant at) {
        UsageExport export = registry.current().usageOf(name, Limiter.of(limiter));
        return export.stream(at).map(row -> new ExportedUsage(export.owner(), row));
    }

    private NamedBudget find(String name, Map<String, String> values) {
        RulesInForce rules = registry.current();
        return NamedBudget.find(rules.ruleSet().settings(), rules.all(), name, values);
    }

    /** A write under another capacity than requests have would cut their bucket down, so an operator's multiplier applies here too. */
    private List<Bucket> buckets(String name, NamedBudget found, List<Budget> budgets) {
        RuleChanges now = changes.get();
        CompiledRule rule = now.isEmpty()
                ? null
                : registry.current().all().stream()
                        .filter(one -> one.name().equals(name))
                        .findFirst()
                        .orElse(null);
        return budgets.stream()
                .map(budget -> bucket(found, rule == null ? now.scaleOfPolicy(name, budget) : now.scale(rule, budget)))
                .toList();
    }

    private Bucket bucket(NamedBudget found, Budget budget) {
        Bucket plain = limiter.bucket(budget.keyPrefix() + found.key(), budget.limit());
        plain = plain instanceof BucketHandle ours ? ours.metered(budget.usage()) : plain;
        Bucket bucket = budget.ban() == null ? plain : plain.withBan(budget.ban());
        FailurePolicy onFailure = found.onFailure();
        return onFailure == null ? bucket : bucket.onFailure(onFailure);
    }
}
