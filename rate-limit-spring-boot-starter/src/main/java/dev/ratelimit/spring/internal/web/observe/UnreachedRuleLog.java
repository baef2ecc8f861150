package dev.ratelimit.spring.internal.web.observe;

import dev.ratelimit.Decision;
import dev.ratelimit.internal.charge.RuleResult;
import dev.ratelimit.internal.match.Match;
import dev.ratelimit.internal.rule.CompiledRule;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.apache.commons.logging.Log;
import org.apache.commons.logging.LogFactory;
import org.jspecify.annotations.Nullable;

/** Warns, once for each rule, that requests which look covered by it go unlimited. Start-up cannot know which will. */
public final class UnreachedRuleLog implements RequestObserver {

    private static final Log LOG = LogFactory.getLog(UnreachedRuleLog.class);
    private static final int MAX_WARNINGS = 20;

    private final Set<String> warned = ConcurrentHashMap.newKeySet();

    @Override
    public void onOutcome(Match match, RuleResult outcome, @Nullable Decision decision) {}

    @Override
    public void onUnreached(CompiledRule rule) {
        if (warned.size() < MAX_WARNINGS && warned.add(rule.name())) {
            LOG.warn("Rate limits: " + rule
                    + " waits for the user, but Spring Security or another filter answered one of"
                    + " its requests first, and nothing limited it. To limit logins and unauthenticated requests, add a"
                    + " rule with bucket-key \"{ip}\" in a group of its own");
        }
    }
}
