package dev.ratelimit.internal.store;

import dev.ratelimit.Ban;
import dev.ratelimit.internal.algorithm.Micros;

/**
 * A ban as a claim carries it.
 *
 * @param provisional whether the claim's tokens are provisional until its outcome is known; such tokens ban nobody
 */
public record BanTerms(Ban ban, boolean provisional) {

    /** Returns the length of a ban that has some before it. */
    public long micros(long earlierBans) {
        return Micros.of(
                ban.durations().get((int) Math.min(earlierBans, ban.durations().size() - 1L)));
    }
}
