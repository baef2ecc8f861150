package dev.ratelimit.spring.internal.actuate;

import dev.ratelimit.RateLimiter;
import dev.ratelimit.StoreHealth;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.text.LetterCase;
import dev.ratelimit.spring.internal.StartupWarnings;
import dev.ratelimit.spring.internal.config.RuleRegistry;
import dev.ratelimit.spring.internal.config.RulesInForce;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Describes the rules in force, their traffic and the store. */
final class Overview {

    private static final int TOP_KEYS = 10;

    /** What stays the same while the application runs. */
    record Instance(@Nullable String application, boolean shadow, boolean writable, StartupWarnings warnings) {}

    private final Instance instance;
    private final RuleRegistry registry;
    private final RateLimiter limiter;
    private final DecisionCounts decisionCounts;

    Overview(Instance instance, RuleRegistry registry, RateLimiter limiter, DecisionCounts decisionCounts) {
        this.instance = instance;
        this.registry = registry;
        this.limiter = limiter;
        this.decisionCounts = decisionCounts;
    }

    Fields describe() {
        RulesInForce rules = registry.current();
        Stream<Fields> written = rules.ruleSet().rules().stream().map(rule -> rule(rule, rule.group()));
        List<CompiledRule> ofServices = rules.annotations().ofServices();
        Stream<Fields> annotations = rules.annotations().all().stream()
                .map(rule -> described(
                        rule, ofServices.contains(rule) ? "every call of its method" : "every request to its handler"));
        Stream<Fields> outbound = rules.outbound().stream().map(rule -> described(rule, "every outgoing request"));
        // The store comes first: it may be slow, and the time must be that of the counts.
        return new Fields()
                .with("application", instance.application())
                .with("store", store())
                .with("time", decisionCounts.now())
                .with("since", decisionCounts.since())
                .with("shadow", instance.shadow())
                .with("writable", instance.writable())
                .with(
                        "rules",
                        Stream.of(written, annotations, outbound)
                                .flatMap(some -> some)
                                .toList())
                .with(
                        "loadErrors",
                        rules.errors().stream().map(Object::toString).toList())
                .with(
                        "warnings",
                        Stream.concat(rules.warnings().stream(), instance.warnings().all().stream())
                                .toList())
                .with("unmatched", decisionCounts.unmatched())
                .with("mostRejected", top(decisionCounts.rejected()))
                .with("mostShadowRejected", top(decisionCounts.shadowRejected()));
    }

    private Fields described(CompiledRule rule, String subject) {
        return rule(rule, null).with("description", rule.description().replaceFirst("^every request", subject));
    }

    private Fields store() {
        StoreHealth health = limiter.health();
        return new Fields()
                .with("type", LetterCase.lower(health.source().name()))
                .with("reachable", health.reachable())
                .with("latencyMillis", Math.round(health.latency().toNanos() / 1e3) / 1e3)
                .with("error", health.error().orElse(null))
                .with("undecided", decisionCounts.storeFailures());
    }

    private Fields rule(CompiledRule rule, @Nullable String group) {
        DecisionCounts.Counts counts = decisionCounts.of(rule);
        boolean bans = rule.budgets().stream().anyMatch(budget -> budget.ban() != null);
        return new Fields()
                .with("name", rule.name())
                .with("origin", rule.origin())
                .with("group", group)
                .with("mode", rule.exempt() ? "exempt" : rule.shadow() ? "shadow" : "enforce")
                .with("description", rule.description())
                .with("allowed", counts.allowed().sum())
                .with("rejected", counts.rejected().sum())
                .with("shadowRejected", counts.shadowRejected().sum())
                .with("bans", bans || counts.bans().sum() > 0 ? counts.bans().sum() : null);
    }

    private static List<Fields> top(RejectedKeys keys) {
        return keys.top(TOP_KEYS).stream()
                .map(top -> new Fields()
                        .with("rule", top.rule())
                        .with("key", top.key())
                        .with("count", top.count()))
                .toList();
    }
}
