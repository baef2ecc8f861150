package dev.ratelimit.spring.internal.web;

import dev.ratelimit.Decision;
import dev.ratelimit.internal.LogThrottle;
import dev.ratelimit.internal.Text;
import dev.ratelimit.rules.internal.Match;
import dev.ratelimit.rules.internal.Outcome;
import java.time.Duration;
import org.apache.commons.logging.Log;
import org.apache.commons.logging.LogFactory;
import org.jspecify.annotations.Nullable;

/** Logs rejections at a bounded rate. Shadow ones have their own allowance, so that a flood does not hide them. */
public final class RejectionLog implements RequestObserver {

    private static final Log LOG = LogFactory.getLog(RejectionLog.class);

    private final LogThrottle enforced = new LogThrottle(Duration.ofSeconds(1));
    private final LogThrottle shadow = new LogThrottle(Duration.ofSeconds(1));

    @Override
    public void onOutcome(Match match, Outcome outcome, @Nullable Decision decision) {
        if (decision == null || outcome == Outcome.ALLOWED || !LOG.isInfoEnabled()) {
            return;
        }
        LogThrottle throttle = outcome == Outcome.REJECTED ? enforced : shadow;
        if (throttle.tryAcquire()) {
            LOG.info("Rule '" + Text.printable(match.rule().name())
                    + (outcome == Outcome.REJECTED ? "' rejected " : "' in shadow would have rejected ")
                    + Text.printable(decision.key()) + ": " + decision.reason() + " at " + decision.limit()
                    + throttle.suppressedNote());
        }
    }
}
