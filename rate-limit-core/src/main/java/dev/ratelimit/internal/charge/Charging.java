package dev.ratelimit.internal.charge;

import dev.ratelimit.Ban;
import dev.ratelimit.Bucket;
import dev.ratelimit.Charge;
import dev.ratelimit.Decision;
import dev.ratelimit.FailurePolicy;
import dev.ratelimit.Limit;
import dev.ratelimit.internal.limiter.Limiter;
import dev.ratelimit.internal.match.Match;
import dev.ratelimit.internal.rule.Budget;
import dev.ratelimit.internal.rule.CompiledRule;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;

/** How a {@link Pipeline} treats its buckets. One serves any number of requests. */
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

    boolean takesPermits() {
        return permits;
    }

    boolean shadow() {
        return shadow;
    }

    Bucket bucket(Match match, Budget budget) {
        Bucket bucket = limiter.bucket(match.bucketKey(budget), budget.limit());
        Duration maxWait = maxWaits.isEmpty() ? null : maxWaits.get(match.rule());
        if (maxWait != null && canWait(budget.limit())) {
            bucket = Limiter.waiting(bucket, maxWait);
        }
        Ban ban = budget.ban();
        if (ban != null) {
            bucket = match.count().all() ? bucket.withBan(ban) : Limiter.provisional(bucket, ban);
        }
        // While the store is down, a monitor must get through, and guesses must not become free.
        FailurePolicy own = match.guess() ? FailurePolicy.LOCAL : match.rule().onFailure();
        FailurePolicy onFailure = peeks ? FailurePolicy.CLOSED : own;
        return onFailure == null ? bucket : bucket.onFailure(onFailure);
    }

    /** Has the store decide all that is due, and returns whether every enforced charge passed. */
    boolean decide(List<BucketAccount> accounts) {
        return peeks ? peek(accounts) : consume(accounts);
    }

    /** What the store leaves unanswered is unknown, and so no rejection. */
    private static boolean peek(List<BucketAccount> accounts) {
        boolean allowed = true;
        for (BucketAccount account : accounts) {
            if (account.due()) {
                Decision decision = account.peekTotal();
                allowed &= decision.allowed()
                        || !BudgetDecision.isAnswer(decision)
                        || account.payer().rule().shadow();
                account.decided(decision);
            }
        }
        return allowed;
    }

    /** More charges than one call takes, which needs dozens of groups, go in several calls. */
    private boolean consume(List<BucketAccount> accounts) {
        if (accounts.size() <= Limiter.MAX_CHARGES) {
            return consumeTogether(accounts);
        }
        List<BucketAccount> due = accounts.stream().filter(BucketAccount::due).toList();
        boolean allowed = true;
        for (int from = 0; from < due.size(); from += Limiter.MAX_CHARGES) {
            allowed &= consumeTogether(due.subList(from, Math.min(due.size(), from + Limiter.MAX_CHARGES)));
        }
        if (!allowed && due.size() > Limiter.MAX_CHARGES) {
            due.forEach(BucketAccount::undoLatest);
        }
        return allowed;
    }

    private boolean consumeTogether(List<BucketAccount> accounts) {
        List<Charge> charges = new ArrayList<>(accounts.size());
        Match previous = null;
        int group = 0;
        for (int i = 0; i < accounts.size(); i++) {
            BucketAccount account = accounts.get(i);
            if (account.due()) {
                Match payer = account.payer();
                group += payer.equals(previous) ? 0 : 1;
                previous = payer;
                charges.add(payer.rule().shadow() ? Limiter.shadow(account.charge(), group) : account.charge());
            }
        }
        Decision whole = limiter.tryConsumeAll(charges);
        List<Decision> parts = whole.parts();
        int next = 0;
        for (int i = 0; i < accounts.size(); i++) {
            if (accounts.get(i).due()) {
                accounts.get(i).decided(parts.get(next++));
            }
        }
        return whole.allowed();
    }
}
