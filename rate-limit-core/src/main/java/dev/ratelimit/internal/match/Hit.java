package dev.ratelimit.internal.match;

import dev.ratelimit.internal.match.Match.Role;
import dev.ratelimit.internal.rule.Budget;
import dev.ratelimit.internal.rule.CompiledRule;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A rule whose conditions hold. Its key is read from the request when it is first needed, since that may mean reading the
 * body or asking a bean, and is the same from then on.
 */
final class Hit {

    final NormalizedRequest request;
    final CompiledRule rule;

    final Role role;

    /** Whether it was found only once the user was known, and so must be found again if the user changes. */
    final boolean dependsOnUser;

    private @Nullable Match match;
    private @Nullable BodyProblem problem;

    Hit(NormalizedRequest request, CompiledRule rule, Role role, boolean dependsOnUser) {
        this.request = request;
        this.rule = rule;
        this.role = role;
        this.dependsOnUser = dependsOnUser;
    }

    /** Stands for a rule whose pattern could not be tried, since the body with one of its values was not kept. */
    static Hit undecidable(NormalizedRequest request, CompiledRule rule, boolean dependsOnUser) {
        Hit hit = new Hit(request, rule, Role.RULE, dependsOnUser);
        hit.problem = BodyProblem.NOT_KEPT;
        return hit;
    }

    boolean exemptsAll() {
        return rule.exemptsAll() && problem == null;
    }

    boolean readsBody() {
        return role != Role.REPLACED && rule.readsBody();
    }

    /** Returns null if there is a {@link #problem}. */
    @Nullable
    Match match() {
        if (match == null && problem == null) {
            read();
        }
        return match;
    }

    @Nullable
    BodyProblem problem() {
        return problem;
    }

    private void read() {
        RequestView view = request.view();
        if (role == Role.REPLACED) {
            match = new Match(rule, role, "", List.of(), 0);
            return;
        }
        // No rule limits a request that only a failed login is counted for, so none refuses its body. The address then
        // stands in for the value, as for one that is missing.
        boolean mayRefuse = role != Role.FAILED_LOGINS;
        problem = mayRefuse && rule.readsBody() ? view.jsonProblem(rule.reads()) : null;
        if (problem != null) {
            return;
        }
        Match written = Match.asWritten(rule, role, request.key(rule));
        if (mayRefuse && view.lostAnyOf(rule.reads())) {
            problem = BodyProblem.NOT_KEPT;
            return;
        }
        Match asked = withBeans(written, request);
        problem = mayRefuse ? view.beanProblem(rule) : null;
        match = problem != null ? null : request.asksForUsage() ? asked.askingForUsage() : asked;
    }

    /** Failed logins are counted as written, since whoever fails one is no customer whom a bean could know. */
    static Match withBeans(Match written, NormalizedRequest request) {
        CompiledRule rule = written.rule();
        if (written.onlyFailedLogins() || (rule.limitBean() == null && rule.costBean() == null)) {
            return written;
        }
        RequestView view = request.view();
        List<Budget> provided =
                rule.limitBean() == null ? written.budgets() : view.budgets(written, () -> request.keyValues(rule));
        return new Match(
                rule,
                written.role(),
                written.key(),
                provided == null ? written.budgets() : provided,
                rule.costBean() == null ? written.cost() : view.cost(written),
                provided == null);
    }
}
