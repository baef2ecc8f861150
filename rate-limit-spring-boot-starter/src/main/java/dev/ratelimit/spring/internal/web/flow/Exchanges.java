package dev.ratelimit.spring.internal.web.flow;

import dev.ratelimit.internal.charge.Charging;
import dev.ratelimit.internal.match.RuleSet;
import dev.ratelimit.internal.template.Stage;
import dev.ratelimit.spring.internal.config.RuleRegistry;
import dev.ratelimit.spring.internal.config.RulesInForce;
import dev.ratelimit.spring.internal.web.observe.RequestObserver;
import dev.ratelimit.spring.internal.web.request.RequestReaders;
import dev.ratelimit.spring.internal.web.request.ServletRequestView;
import dev.ratelimit.spring.internal.web.response.LimitHeaders;
import dev.ratelimit.spring.internal.web.response.Rejections;
import dev.ratelimit.spring.internal.web.shed.Shedding;
import jakarta.servlet.http.HttpServletRequest;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Starts each request's {@link Exchange}, and holds what all of them share.
 *
 * @param shedding null unless it is switched on
 * @param firstStage what is known at the first filter: everything, where no later filter could find a user
 */
public record Exchanges(
        RuleRegistry registry,
        Stage firstStage,
        Charging charging,
        RequestReaders readers,
        LimitHeaders headers,
        Rejections rejections,
        RequestObserver observer,
        @Nullable Shedding shedding) {

    /** Returns null while there are no rules, no annotations and no shedding. */
    @Nullable
    Exchange start(HttpServletRequest request) {
        RulesInForce rules = registry.current();
        return rules.isEmpty() && shedding == null ? null : start(request, rules, rules.ruleSet());
    }

    /** For a request that has met no filter, as in a MockMvc test without them. Only annotations apply to it. */
    Exchange startWithoutRules(HttpServletRequest request, RulesInForce rules) {
        return start(request, rules, new RuleSet(rules.ruleSet().settings(), List.of()));
    }

    private Exchange start(HttpServletRequest request, RulesInForce rules, RuleSet applying) {
        ServletRequestView view = new ServletRequestView(request, readers, rules);
        view.speakForBody();
        Exchange exchange = new Exchange(
                this,
                view,
                applying.start(view, firstStage),
                rules.countsOutcomes() || rules.takesPermits() || shedding != null);
        exchange.attachTo(request);
        return exchange;
    }
}
