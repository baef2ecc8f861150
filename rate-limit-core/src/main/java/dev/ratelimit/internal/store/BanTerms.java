package dev.ratelimit.internal.store;

import dev.ratelimit.Ban;
import dev.ratelimit.internal.algorithm.Micros;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * What a claim says about the counts that are kept beside its bucket.
 *
 * @param ban null where nobody is banned, and the counts serve only to tell which tokens are provisional
 * @param provisional whether the claim's tokens are provisional until its outcome is known; such tokens ban nobody
 */
public record BanTerms(@Nullable Ban ban, boolean provisional) {

    /** Returns the length of a ban that has some before it. */
    public long micros(long earlierBans) {
        List<Duration> durations = Objects.requireNonNull(ban).durations();
        return Micros.of(durations.get((int) Math.min(earlierBans, durations.size() - 1L)));
    }
}
