package dev.ratelimit.internal.charge;

import dev.ratelimit.Ban;
import dev.ratelimit.Charge;
import dev.ratelimit.FailurePolicy;
import dev.ratelimit.Limit;
import dev.ratelimit.internal.limiter.BucketDecision;
import dev.ratelimit.internal.limiter.BucketHandle;
import dev.ratelimit.internal.limiter.Limiter;
import dev.ratelimit.internal.match.Match;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.store.Replies;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;

/** How wanted charges are put to the limiter. One serves any number of requests. */
public final class Charging {

    private final Limiter limiter;
    private final boolean peeks;
    private final boolean shadow;
    private final boolean permits;
    private final Map<CompiledRule, Duration> maxWaits;

    private Charging(
            Limiter limiter, boolean peeks, boolean shadow, boolean permits, Map<CompiledRule, Duration> maxWaits) {
        this.limiter = limiter;
        this.peeks = peeks;
        this.shadow = shadow;
        this.permits = permits;
        this.maxWaits = maxWaits;
    }

    /** Takes tokens, and turns away a request that finds none. */
    public static Charging consuming(Limiter limiter) {
        return new Charging(limiter, false, false, true, Map.of());
    }

    /** Only asks the store, and never the insurance, whose answer would hold on no other instance. */
    public static Charging peeking(Limiter limiter) {
        return new Charging(limiter, true, false, true, Map.of());
    }

    /** In shadow, a rejection ends the charging as ever, but the request goes on. */
    public Charging inShadow(boolean shadow) {
        return new Charging(limiter, peeks, shadow, permits, maxWaits);
    }

    /** Leaves concurrency limits out, for requests whose duration is unknown. */
    public Charging withoutPermits() {
        return new Charging(limiter, peeks, shadow, false, maxWaits);
    }

    /** Lets some rules reserve what their token buckets will have earned within a time. The caller does the waiting. */
    public Charging waiting(Map<CompiledRule, Duration> maxWaits) {
        return new Charging(limiter, peeks, shadow, permits, maxWaits);
    }

    /** Tells whether a charge to this limit can reserve its turn. */
    public static boolean canWait(Limit limit) {
        return limit.kind() == Limit.Kind.RATE && limit.algorithm() == Limit.Algorithm.TOKEN_BUCKET;
    }

    public boolean shadow() {
        return shadow;
    }

    boolean takesPermits() {
        return permits;
    }

    BucketHandle bucket(WantedCharge charge) {
        Match match = charge.match();
        Limit limit = charge.budget().limit();
        BucketHandle bucket = limiter.bucket(charge.bucketKey(), limit);
        Duration maxWait = maxWaits.isEmpty() ? null : maxWaits.get(match.rule());
        bucket = maxWait != null && canWait(limit) ? bucket.reservingUpTo(maxWait) : bucket;
        Ban ban = charge.budget().ban();
        bucket = ban == null ? bucket : bucket.withBan(ban);
        // While the store is down, a monitor on an excluded path must get through, and failed logins must still count.
        FailurePolicy own =
                match.onlyFailedLogins() ? FailurePolicy.LOCAL : match.rule().onFailure();
        FailurePolicy onFailure = peeks ? FailurePolicy.CLOSED : own;
        return onFailure == null ? bucket : bucket.onFailure(onFailure);
    }

    List<BucketDecision> decide(List<Charge> charges) {
        return peeks ? Replies.await(decideAsync(charges)) : limiter.decide(charges);
    }

    CompletableFuture<List<BucketDecision>> decideAsync(List<Charge> charges) {
        return peeks ? limiter.peekAsync(charges) : limiter.decideAsync(charges);
    }

    /** What the store leaves unanswered in a peek is unknown, and so no rejection. */
    boolean rejects(BucketDecision decision) {
        return !decision.allowed() && (!peeks || decision.isAnswered());
    }
}
