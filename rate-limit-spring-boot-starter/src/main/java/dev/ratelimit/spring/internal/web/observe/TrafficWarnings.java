package dev.ratelimit.spring.internal.web.observe;

import dev.ratelimit.Decision;
import dev.ratelimit.internal.charge.RuleResult;
import dev.ratelimit.internal.match.Match;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.spring.internal.StartupWarnings;
import dev.ratelimit.spring.internal.web.route.PathWarnings;
import org.jspecify.annotations.Nullable;

/** Warns, once for each rule, of what only its requests can show: that it limits less than it seems to. */
public final class TrafficWarnings implements RequestObserver {

    private final StartupWarnings warnings;

    public TrafficWarnings(StartupWarnings warnings) {
        this.warnings = warnings;
    }

    @Override
    public void onOutcome(Match match, RuleResult outcome, @Nullable Decision decision) {}

    @Override
    public void onLateLoginFailure(CompiledRule rule) {
        warnings.add(rule + " counted a failed login after Spring Security had accepted the request. If a handler"
                + " checks passwords itself, a logged-in caller can guess there in parallel; give that path a rule with"
                + " 'count: failures'");
    }

    @Override
    public void onUpgrade(CompiledRule rule) {
        warnings.add(PathWarnings.ofSockets(rule));
    }
}
