package dev.ratelimit.internal.limiter;

import dev.ratelimit.Decision;
import dev.ratelimit.Decision.Reason;
import dev.ratelimit.Limit;
import dev.ratelimit.Source;
import dev.ratelimit.internal.algorithm.AccountLevel;
import dev.ratelimit.internal.algorithm.Micros;
import dev.ratelimit.internal.algorithm.Receipt;
import dev.ratelimit.internal.store.Claim;
import dev.ratelimit.internal.store.Reading;
import dev.ratelimit.internal.store.Replies;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** The decision on one claim. Its figures are worked out from the reading when they are asked for. */
public final class BucketDecision implements Decision {

    private static final Duration WAITING_CANNOT_HELP = Duration.ofDays(1);
    private static final Duration STORE_DOWN_RETRY = Duration.ofSeconds(1);

    private final Limiter limiter;
    private final Claim claim;
    private final Reading reading;
    private final Permits.@Nullable Permit permit;
    private @Nullable Settlement settlement;

    BucketDecision(Limiter limiter, Claim claim, Reading reading) {
        this.limiter = limiter;
        this.claim = claim;
        this.reading = reading;
        this.permit = claim.permit() != 0 && isCharged() ? limiter.permits().add(this, claim, reading.source()) : null;
        if (isCharged()) {
            claim.announceThresholds(reading);
        } else if (reading.banned()) {
            Optional.ofNullable(limiter.controlListener).ifPresent(listener -> listener.banned(claim, reading));
        }
    }

    Claim claim() {
        return claim;
    }

    Reading reading() {
        return reading;
    }

    @Override
    public Reason reason() {
        if (!reading.refused()) {
            return Reason.ALLOWED;
        }
        if (onlyTheOutageRejects()) {
            return Reason.STORE_DOWN;
        }
        if (reading.controls().blockedUntil() != 0 || limit().isHardBlock()) {
            return Reason.BLOCKED;
        }
        return reading.retryAt() == Micros.FOREVER ? Reason.NEVER_FITS : Reason.EXHAUSTED;
    }

    @Override
    public String key() {
        return claim.key();
    }

    @Override
    public Limit limit() {
        return reading.level().limit();
    }

    @Override
    public long remaining() {
        return reading.controls().blockedUntil() != 0
                ? 0
                : Math.max(0, reading.level().remaining());
    }

    @Override
    public Duration retryAfter() {
        if (!reading.refused()) {
            return Duration.ZERO;
        }
        if (onlyTheOutageRejects()) {
            return STORE_DOWN_RETRY;
        }
        return reading.retryAt() == Micros.FOREVER ? WAITING_CANNOT_HELP : reading.timeUntil(reading.retryAt());
    }

    @Override
    public Duration timeUntilFull() {
        return reading.timeUntilFull();
    }

    @Override
    public Source source() {
        return reading.source();
    }

    @Override
    public List<Decision> parts() {
        return List.of(this);
    }

    @Override
    public boolean settle(long realCost) {
        Arguments.tokens("real cost", realCost);
        return Replies.await(settleAsync(realCost, false));
    }

    /** Settles without waiting. With {@code confirm}, provisional tokens then stand, and can lead to a ban. */
    public CompletableFuture<Boolean> settleAsync(long realCost, boolean confirm) {
        return isCharged() && permit == null
                ? settlement().settle(realCost, confirm)
                : CompletableFuture.completedFuture(isCharged());
    }

    @Override
    public void release() {
        Replies.await(releaseAsync());
    }

    /** Sends the release ahead of this thread's later calls. The result may complete on an I/O thread. */
    public CompletableFuture<?> releaseAsync() {
        return permit == null ? Permits.DONE : permit.release();
    }

    /** Returns the bucket, on the terms on which it was asked. */
    public BucketHandle bucket() {
        return new BucketHandle(
                limiter, claim.costing(1).inGroup(Claim.ENFORCED).holding(0));
    }

    /** Returns how long the caller must wait for the tokens that it has reserved; zero if it reserved none. */
    public Duration waitForTurn() {
        return isCharged() ? reading.timeUntil(reading.level().readyAt(0)) : Duration.ZERO;
    }

    /** Tells whether a store, or the insurance, gave the answer, and not the failure policy. */
    public boolean isAnswered() {
        return source() != Source.FAIL_OPEN && source() != Source.FAIL_CLOSED;
    }

    public boolean isCharged() {
        return reading.status() == Reading.Status.CHARGED;
    }

    /** Returns what the bucket lost by this decision. */
    public long taken() {
        return isCharged() ? claim.taken() : 0;
    }

    /** Returns the part of what was taken that neither the quota nor credits had room for. */
    public long overage() {
        Receipt receipt = isCharged() ? reading.billed() : null;
        return receipt == null ? 0 : receipt.overage();
    }

    /** Returns the bucket as the store's answer left it. */
    public ReadState state() {
        return new ReadState(reading);
    }

    /** Tells whether only the provisional tokens of requests in progress left no room. */
    public boolean isRefusedForNow() {
        return reading.status() == Reading.Status.REFUSED_FOR_NOW;
    }

    /** Returns when the bucket next gains anything; zero if it is full. */
    public Duration timeUntilNextToken() {
        return reading.timeUntil(reading.level().nextTokenAt());
    }

    public boolean isProvisional() {
        return claim.isProvisional();
    }

    public boolean holdsPermit() {
        return permit != null;
    }

    public boolean beganBan() {
        return reading.banned();
    }

    boolean isEnforced() {
        return claim.group() == Claim.ENFORCED;
    }

    /** A cost above the insurance's capacity but within the real one fits as soon as the store is back. */
    private boolean onlyTheOutageRejects() {
        return reading.source() == Source.FAIL_CLOSED
                || (reading.source() == Source.INSURANCE
                        && reading.controls().isEmpty()
                        && claim.cost() > reading.level().largestCost()
                        && claim.cost() <= claim.limit().capacity() + AccountLevel.allowedOverage(claim.limit()));
    }

    private synchronized Settlement settlement() {
        if (settlement == null) {
            settlement = new Settlement(limiter, claim, reading);
        }
        return settlement;
    }

    @Override
    public String toString() {
        return "Decision[" + reason() + ", " + remaining() + " left of " + limit()
                + (allowed() ? "" : ", retry after " + retryAfter()) + ", " + source() + "]";
    }
}
