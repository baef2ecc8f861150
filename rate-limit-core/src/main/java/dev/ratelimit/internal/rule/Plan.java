package dev.ratelimit.internal.rule;

import dev.ratelimit.Ban;
import dev.ratelimit.Limit;
import java.time.ZoneId;
import java.time.ZoneOffset;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The limits that a rule or policy spells out, and what stands with them.
 *
 * @param limits after the multiplier, and in the zone
 * @param limitBean the bean that may give a request other limits
 */
public record Plan(
        List<Limit> limits,
        double multiplier,
        ZoneId zone,
        @Nullable Ban ban,
        @Nullable String limitBean,
        Billing billing) {

    /** The most limits in one field, or in one answer of a bean. */
    public static final int MAX_LIMITS = 8;

    public static final Plan NONE = new Plan(List.of(), 1, ZoneOffset.UTC, null, null, Billing.NONE);

    public Plan providedBy(String bean) {
        return new Plan(limits, multiplier, zone, ban, bean, billing);
    }

    /**
     * Treats a provided limit as a written one, but for a zone or an overage of its own. A provided quota of 0 is there to stop
     * a customer, so the written overage does not open it.
     */
    Limit adopt(Limit provided) {
        if (provided.kind() != Limit.Kind.QUOTA) {
            return provided.scaledBy(multiplier);
        }
        Limit scaled = (provided.isHardBlock() ? provided : billing.applyTo(provided)).scaledBy(multiplier);
        return provided.zone().isEmpty() ? scaled.in(zone) : scaled;
    }
}
