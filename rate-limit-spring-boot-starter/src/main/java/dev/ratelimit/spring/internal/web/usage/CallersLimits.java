package dev.ratelimit.spring.internal.web.usage;

import dev.ratelimit.internal.charge.BudgetDecision;
import dev.ratelimit.internal.charge.Charging;
import dev.ratelimit.internal.charge.RequestCharges;
import dev.ratelimit.internal.fleet.Fleet;
import dev.ratelimit.internal.limiter.Limiter;
import dev.ratelimit.internal.match.Match;
import dev.ratelimit.internal.match.Matches;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.rule.UsagePath;
import dev.ratelimit.internal.template.Placeholder;
import dev.ratelimit.internal.template.Stage;
import dev.ratelimit.internal.template.Template;
import dev.ratelimit.spring.internal.config.RulesInForce;
import dev.ratelimit.spring.internal.properties.DispatcherPath;
import dev.ratelimit.spring.internal.web.request.RequestReaders;
import dev.ratelimit.spring.internal.web.request.ServletRequestView;
import dev.ratelimit.spring.internal.web.route.Route;
import dev.ratelimit.spring.internal.web.route.StandInRequest;
import jakarta.servlet.http.HttpServletRequest;
import java.time.Instant;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.springframework.core.env.Environment;
import org.springframework.web.method.HandlerMethod;

/** Finds what would apply to a caller at the requests in {@code usage.of}, by the filter's own code, and charges nothing. */
public final class CallersLimits {

    private static final String PATH_VARIABLES = "org.springframework.web.servlet.HandlerMapping.uriTemplateVariables";

    private final RequestReaders readers;
    private final Limiter limiter;
    private final Charging peeking;
    private final String dispatcherPath;

    public CallersLimits(RequestReaders readers, Limiter limiter, Fleet fleet, Environment environment) {
        this.readers = readers;
        this.limiter = limiter;
        this.peeking = Charging.peeking(limiter).steeredBy(fleet::ruleChanges);
        this.dispatcherPath = DispatcherPath.of(environment);
    }

    Instant now() {
        return limiter.now();
    }

    /** Returns one decision for each bucket. */
    List<BudgetDecision> of(HttpServletRequest caller, RulesInForce rules) {
        UsagePath usage = rules.ruleSet().settings().usagePath();
        List<Match> matches = (usage == null ? List.<UsagePath.Target>of() : usage.of())
                .stream()
                        .flatMap(target -> matches(new SupposedRequest(caller, target, dispatcherPath), rules).stream())
                        .filter(CallersLimits::isShown)
                        .distinct()
                        .toList();
        RequestCharges peeked = new RequestCharges(peeking, (match, outcome, decision) -> {});
        peeked.admit(matches);
        Set<String> keys = new HashSet<>();
        return peeked.decisions().stream()
                .filter(one -> !one.foundNoBlock() && !one.match().countsLogins(one.budget()))
                .filter(one -> one.answered() || !one.budget().isForBlocks())
                .filter(one -> keys.add(one.decision().key()))
                .toList();
    }

    private List<Match> matches(HttpServletRequest supposed, RulesInForce rules) {
        StandInRequest request = new StandInRequest(supposed, null);
        ServletRequestView view = new ServletRequestView(request, readers, rules);
        view.onlySuppose();
        Matches matches = rules.ruleSet().start(view, Stage.AUTHENTICATED).withBody();
        Route route = rules.annotations().isEmpty() ? Route.NONE : view.route();
        if (route.handler() instanceof HandlerMethod handler
                && !rules.exemptions().of(handler).excluded()) {
            request.setAttribute(PATH_VARIABLES, route.variables());
            matches = matches.withAnnotations(rules.annotations().of(handler));
        }
        return matches.all();
    }

    /** A key that is read from a body or an argument is not the caller's, but each request's own. */
    private static boolean isShown(Match match) {
        CompiledRule rule = match.rule();
        Template key = rule.key();
        return match.isLimited()
                && !rule.shadow()
                && rule.response().sendsHeaders()
                && !rule.name().equals(UsagePath.RULE)
                && (key == null
                        || key.placeholders().stream()
                                .map(Placeholder::kind)
                                .noneMatch(kind -> kind == Placeholder.Kind.JSON
                                        || kind == Placeholder.Kind.FORM
                                        || kind == Placeholder.Kind.ARG));
    }
}
