package dev.ratelimit.internal.rule;

import dev.ratelimit.Limit;
import dev.ratelimit.internal.algorithm.Micros;
import dev.ratelimit.internal.metering.UsageTerms;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Collectors;

/**
 * What a rule or policy says of its quotas beyond their amounts.
 *
 * @param overage the tokens that may pass beyond each, before the multiplier; 0 where it is a percentage, or there is none
 */
public record Billing(long overage, int overagePercent, UsageTerms usage) {

    public static final Billing NONE = new Billing(0, 0, UsageTerms.NONE);

    /** Gives a quota this overage, unless it has one of its own. */
    public Limit applyTo(Limit quota) {
        if (quota.overage().isPresent() || (overage == 0 && overagePercent == 0)) {
            return quota;
        }
        return overagePercent > 0 ? quota.withOveragePercent(overagePercent) : quota.withOverage(overage);
    }

    /** Describes in a few words each what the limits themselves do not show. */
    List<String> description() {
        List<String> parts = new ArrayList<>();
        if (!usage.warnAt().isEmpty()) {
            parts.add("warning at "
                    + usage.warnAt().stream().map(percent -> percent + "%").collect(Collectors.joining(" and ")));
        }
        if (usage.keepMicros() > 0) {
            // Spelt as a rate's period is.
            parts.add("usage kept for "
                    + Limit.tokenBucket(1, Micros.toDuration(usage.keepMicros()))
                            .toString()
                            .substring(2));
        }
        return parts;
    }
}
