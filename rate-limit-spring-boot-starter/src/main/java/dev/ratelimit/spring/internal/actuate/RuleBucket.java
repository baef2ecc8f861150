package dev.ratelimit.spring.internal.actuate;

import dev.ratelimit.Ban;
import dev.ratelimit.Bucket;
import dev.ratelimit.BucketState;
import dev.ratelimit.Change;
import dev.ratelimit.Limit;
import dev.ratelimit.internal.limiter.ReadState;
import dev.ratelimit.internal.store.Claim;
import dev.ratelimit.internal.text.LetterCase;
import dev.ratelimit.spring.internal.web.response.LimitHeaders;
import org.jspecify.annotations.Nullable;

/**
 * A bucket, with what only its rule can say about it.
 *
 * @param limitBean the bean that gives the real limit
 * @param standsIn whether the bucket's own limit only stands in for the bean's
 */
record RuleBucket(
        Bucket bucket, @Nullable Ban ban, @Nullable String limitBean, boolean standsIn) {

    boolean holdsNothing() {
        BucketState state = bucket.state();
        return ((ReadState) state).used() == 0
                && state.credits() == 0
                && state.blockedUntil().isEmpty()
                && !state.overridden();
    }

    boolean limitKnown() {
        return !standsIn || bucket.state().overridden();
    }

    /**
     * Lifts a block. A rate that bans is refilled first, or the customer's next request would find it empty and be
     * banned again, for longer.
     */
    Change unblock() {
        if (ban != null
                && bucket.limit().kind() == Limit.Kind.RATE
                && bucket.state().blockedUntil().isPresent()) {
            bucket.reward(Claim.MAX_TOKENS);
        }
        return bucket.unblock();
    }

    /** Leaves out what would be a guess. What a quota has used and the permits held do not depend on the limit. */
    Fields describe(BucketState state) {
        Limit limit = state.limit();
        boolean known = !standsIn || state.overridden();
        Fields fields = new Fields()
                .with("kind", LetterCase.lower(limit.kind().name()))
                .with("limitKnown", known)
                .with("limitBean", limitBean);
        if (known) {
            fields.with("limit", limit.toString())
                    .with("capacity", limit.capacity())
                    .with("tokens", state.tokens())
                    .with("secondsUntilFull", LimitHeaders.seconds(state.timeUntilFull()));
        }
        ReadState read = (ReadState) state;
        long taken = read.used();
        if (limit.kind() == Limit.Kind.QUOTA && !limit.isHardBlock()) {
            // A customer's windows may start on their billing date, which the store knows only while one is open.
            fields.with("used", taken)
                    .with("windowEndsAt", !standsIn || taken > 0 ? read.windowEnd() : null)
                    .with("credits", state.credits())
                    .with("overage", read.overage() > 0 || limit.overage().isPresent() ? read.overage() : null);
        } else if (limit.kind() == Limit.Kind.CONCURRENCY && !limit.isHardBlock()) {
            fields.with("held", taken);
        }
        return fields.with("ban", ban == null ? null : ban.toString())
                .with("blockedUntil", state.blockedUntil().orElse(null))
                .with("overridden", state.overridden())
                .with("overriddenUntil", state.overriddenUntil().orElse(null));
    }
}
