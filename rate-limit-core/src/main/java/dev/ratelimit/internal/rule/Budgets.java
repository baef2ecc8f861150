package dev.ratelimit.internal.rule;

import dev.ratelimit.Limit;
import dev.ratelimit.Limit.Kind;
import dev.ratelimit.internal.http.Percent;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Gives the limits of a rule or policy their keys: rates, then quotas, then permits. A key depends on the limit's kind
 * and period, so that reordering limits, or adding one of another kind, moves no tokens. Immutable.
 */
public final class Budgets {

    /** The namespace of outbound limits. */
    public static final String OUTBOUND = "outbound";

    public static final Budgets NONE = new Budgets("", "", "", Plan.NONE);

    private final String ruleName;
    private final String namespace;
    private final String prefix;
    private final Plan plan;
    /** The period of the only written rate, whose key has no suffix. */
    private final @Nullable Duration solePeriod;

    private final List<Budget> written;
    private final List<Budget> ofFailedLogins;

    public Budgets(String ruleName, String namespace, String owner, Plan plan) {
        this.ruleName = ruleName;
        this.namespace = namespace;
        this.prefix = namespace + ":" + Percent.encode(owner, c -> c == ':' || c == '@' || c == '{' || c == '}');
        this.plan = plan;
        List<Limit> rates = plan.limits().stream()
                .filter(limit -> limit.kind() == Kind.RATE)
                .toList();
        this.solePeriod = rates.size() == 1 ? rates.get(0).window() : null;
        this.written = keyed(plan.limits());
        this.ofFailedLogins = written.stream()
                .filter(budget -> budget.limit().kind() != Kind.CONCURRENCY)
                .toList();
    }

    String namespace() {
        return namespace;
    }

    public Plan plan() {
        return plan;
    }

    public List<Budget> written() {
        return written;
    }

    /** Returns what a failed login is charged to where the rule limits nothing else. A permit cannot count one. */
    public List<Budget> ofFailedLogins() {
        return ofFailedLogins;
    }

    /**
     * Returns the budgets of one customer's limits, or the written ones if there are none.
     *
     * @throws IllegalArgumentException if there are too many, or two of one kind and period
     */
    public List<Budget> provided(List<Limit> limits) {
        if (limits.isEmpty()) {
            return written;
        }
        if (limits.size() > Plan.MAX_LIMITS) {
            throw new IllegalArgumentException(
                    "A customer has at most " + Plan.MAX_LIMITS + " limits, not " + limits.size());
        }
        // Every rate of 0 is this one limit, with no period of its own to clash with another's.
        if (limits.contains(Limit.hardBlock())) {
            return keyed(List.of(Limit.hardBlock()));
        }
        List<Budget> budgets = keyed(limits.stream().map(plan::adopt).toList());
        for (int i = 0; i < budgets.size(); i++) {
            for (int j = 0; j < i; j++) {
                if (budgets.get(i).keyPrefix().equals(budgets.get(j).keyPrefix())) {
                    throw new IllegalArgumentException(
                            "The limits " + budgets.get(j).limit() + " and "
                                    + budgets.get(i).limit() + " have the same kind and period; keep one");
                }
            }
        }
        return budgets;
    }

    private List<Budget> keyed(List<Limit> limits) {
        List<Budget> budgets = new ArrayList<>(limits.size());
        for (Limit limit : limits) {
            String suffix = suffix(limit);
            budgets.add(new Budget(
                    limits.size() == 1 ? ruleName : ruleName + suffix,
                    prefix + suffix + ":",
                    limit,
                    limit.kind() == Kind.CONCURRENCY ? null : plan.ban()));
        }
        budgets.sort(Comparator.comparing(budget -> budget.limit().kind()));
        return List.copyOf(budgets);
    }

    private String suffix(Limit limit) {
        return switch (limit.kind()) {
            case RATE -> limit.window().equals(solePeriod) ? "" : "@" + period(limit.window());
            case QUOTA -> "@q-" + limit.quotaPeriod().orElseThrow();
            case CONCURRENCY -> "@permits";
        };
    }

    private static String period(Duration window) {
        return window.toNanosPart() == 0 ? window.toSeconds() + "s" : window.toNanos() / 1000 + "us";
    }
}
