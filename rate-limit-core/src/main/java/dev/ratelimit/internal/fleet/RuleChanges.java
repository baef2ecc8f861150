package dev.ratelimit.internal.fleet;

import dev.ratelimit.Limit;
import dev.ratelimit.internal.fleet.Directive.Kind;
import dev.ratelimit.internal.limiter.BucketDecision;
import dev.ratelimit.internal.rule.Budget;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.table.Row;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The operators' changes of rules at one moment. A request keeps those that it began with. Immutable. */
public final class RuleChanges {

    public static final RuleChanges NONE = new RuleChanges(Map.of(), Map.of(), 0);

    private final Map<String, Directive> byId;
    private final Map<String, Row> blocks;
    private final long now;

    RuleChanges(Map<String, Directive> byId, Map<String, Row> blocks, long now) {
        this.byId = byId;
        this.blocks = blocks;
        this.now = now;
    }

    public boolean isEmpty() {
        return byId.isEmpty();
    }

    public boolean observes(CompiledRule rule) {
        return !rule.shadow() && find(Kind.OBSERVE, rule.name()) != null;
    }

    /** Returns those that bear on a rule. */
    public List<Directive> of(CompiledRule rule) {
        return Stream.of(find(Kind.OBSERVE, rule.name()), multiplierOf(rule))
                .filter(Objects::nonNull)
                .toList();
    }

    public Budget scale(CompiledRule rule, Budget budget) {
        return scale(multiplierOf(rule), budget);
    }

    public Budget scaleOfPolicy(String policy, Budget budget) {
        return scale(find(Kind.SCALE_POLICY, policy), budget);
    }

    /** A store keeps a ban as a block. So under a rule that bans, a block is an operator's only if it is listed as one. */
    public boolean isOperatorsBlock(Budget budget, BucketDecision decision) {
        long until = decision.state().reading().controls().blockedUntil();
        Row listed = blocks.get(decision.key());
        return until != 0 && (budget.ban() == null || (listed != null && listed.until() == until));
    }

    private @Nullable Directive multiplierOf(CompiledRule rule) {
        String policy = rule.policy();
        return policy == null ? find(Kind.SCALE_RULE, rule.name()) : find(Kind.SCALE_POLICY, policy);
    }

    private @Nullable Directive find(Kind kind, String subject) {
        Directive found = byId.isEmpty() ? null : byId.get(kind.id(subject));
        return found != null && found.until() > now ? found : null;
    }

    /** The keys stay the same, so what was used stays used. */
    private static Budget scale(@Nullable Directive multiplier, Budget budget) {
        if (multiplier == null || budget.limit().kind() == Limit.Kind.QUOTA || budget.isForBlocks()) {
            return budget;
        }
        return new Budget(
                budget.label(),
                budget.keyPrefix(),
                scale(budget.limit(), multiplier.factor()),
                budget.ban(),
                budget.usage());
    }

    /** A limit from a bean, or from a later reload, was not there to be checked, and gets as much of the factor as it can take. */
    private static Limit scale(Limit limit, double factor) {
        try {
            return limit.scaledBy(factor);
        } catch (IllegalArgumentException outOfRange) {
            return Math.abs(factor - 1) < 0.01 ? limit : scale(limit, Math.sqrt(factor));
        }
    }
}
