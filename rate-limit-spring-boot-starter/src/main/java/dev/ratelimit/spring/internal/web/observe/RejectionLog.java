package dev.ratelimit.spring.internal.web.observe;

import dev.ratelimit.Decision;
import dev.ratelimit.internal.charge.RuleResult;
import dev.ratelimit.internal.event.LogThrottle;
import dev.ratelimit.internal.match.Match;
import dev.ratelimit.internal.shedding.Priority;
import dev.ratelimit.internal.text.Text;
import dev.ratelimit.spring.internal.web.response.LimitHeaders;
import java.time.Duration;
import org.apache.commons.logging.Log;
import org.apache.commons.logging.LogFactory;
import org.jspecify.annotations.Nullable;

/** Logs rejections and bans at a bounded rate. Each sort has its own allowance, so that a flood hides no other. */
public final class RejectionLog implements RequestObserver {

    /** Applications set this logger's level by name, so the name does not follow the class. */
    private static final Log LOG = LogFactory.getLog("dev.ratelimit.spring.internal.web.RejectionLog");

    private final LogThrottle enforced = new LogThrottle(Duration.ofSeconds(1));
    private final LogThrottle shadow = new LogThrottle(Duration.ofSeconds(1));
    private final LogThrottle bans = new LogThrottle(Duration.ofSeconds(1));
    private final LogThrottle shadowBans = new LogThrottle(Duration.ofSeconds(1));
    private final LogThrottle shed = new LogThrottle(Duration.ofSeconds(10));
    private final boolean allInShadow;

    public RejectionLog(boolean allInShadow) {
        this.allInShadow = allInShadow;
    }

    @Override
    public void onBan(Match match, Decision decision) {
        boolean inShadow = allInShadow || match.rule().shadow();
        LogThrottle throttle = inShadow ? shadowBans : bans;
        if (LOG.isInfoEnabled() && throttle.tryAcquire()) {
            LOG.info("Rule '" + Text.printable(match.rule().name())
                    + (inShadow ? "' in shadow would have banned " : "' banned ")
                    + Text.printable(decision.key()) + " at " + decision.limit() + "; it may retry in "
                    + LimitHeaders.seconds(decision.retryAfter()) + " s" + throttle.suppressedNote());
        }
    }

    @Override
    public void onShed(Priority priority, boolean inShadow) {
        if (LOG.isWarnEnabled() && shed.tryAcquire()) {
            LOG.warn("More is in progress than this instance is known to cope with, so it "
                    + (inShadow ? "would have shed" : "shed") + " a request of " + priority.label() + " priority"
                    + shed.suppressedNote());
        }
    }

    @Override
    public void onOutcome(Match match, RuleResult outcome, @Nullable Decision decision) {
        if (decision == null || outcome == RuleResult.ALLOWED || !LOG.isInfoEnabled()) {
            return;
        }
        LogThrottle throttle = outcome == RuleResult.REJECTED ? enforced : shadow;
        if (throttle.tryAcquire()) {
            LOG.info("Rule '" + Text.printable(match.rule().name())
                    + (outcome == RuleResult.REJECTED ? "' rejected " : "' in shadow would have rejected ")
                    + Text.printable(decision.key()) + ": "
                    + (decision.allowed() ? Decision.Reason.EXHAUSTED : decision.reason()) + " at " + decision.limit()
                    + throttle.suppressedNote());
        }
    }
}
