package dev.ratelimit.internal.call;

import dev.ratelimit.Decision;
import dev.ratelimit.Limit;
import dev.ratelimit.RateLimitExceededException;
import dev.ratelimit.Source;
import dev.ratelimit.internal.charge.BudgetDecision;
import java.time.Duration;
import java.util.List;

/**
 * The decision in the exception of a rejected call. It also tells a web layer further up which rules rejected, and whether
 * that is any business of its own client's.
 *
 * @param paced whether the limit paces the application's own work, and so is no budget of whoever made the request
 */
public record CallRejection(BudgetDecision leading, List<BudgetDecision> decisions, boolean paced) implements Decision {

    public RateLimitExceededException toException() {
        return new RateLimitExceededException(this);
    }

    /** Tells whether the call was one to another service. */
    public boolean outbound() {
        return leading.rule().outbound();
    }

    @Override
    public Reason reason() {
        return leading.decision().reason();
    }

    @Override
    public String key() {
        return leading.decision().key();
    }

    @Override
    public Limit limit() {
        return leading.decision().limit();
    }

    @Override
    public long remaining() {
        return leading.decision().remaining();
    }

    @Override
    public Duration retryAfter() {
        return leading.decision().retryAfter();
    }

    @Override
    public Duration timeUntilFull() {
        return leading.decision().timeUntilFull();
    }

    @Override
    public Source source() {
        return leading.decision().source();
    }

    @Override
    public List<Decision> parts() {
        return List.of(this);
    }

    @Override
    public boolean settle(long realCost) {
        return leading.decision().settle(realCost);
    }

    @Override
    public String toString() {
        return leading.decision().toString();
    }
}
