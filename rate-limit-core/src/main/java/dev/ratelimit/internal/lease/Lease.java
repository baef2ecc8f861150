package dev.ratelimit.internal.lease;

import dev.ratelimit.internal.algorithm.TokenLevel;
import dev.ratelimit.internal.store.Claim;
import dev.ratelimit.internal.store.Operation;
import dev.ratelimit.internal.store.Reading;
import dev.ratelimit.internal.store.Store;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/** One batch of tokens that the store has granted. Each is either handed out or given back, once. Lock-free. */
final class Lease {

    private static final long ENDED = -1;

    private final Claim batch;
    private final Reading grant;
    private final long askedAt;
    private final long lifetime;
    private final AtomicLong left;

    /** The batch is a claim whose cost is the tokens leased. Times are this instance's. */
    Lease(Claim batch, Reading grant, long askedAt, long lifetime) {
        this.batch = batch;
        this.grant = grant;
        this.askedAt = askedAt;
        this.lifetime = grant.controls().overrideExpires()
                ? Math.min(lifetime, grant.controls().overriddenUntil() - grant.now())
                : lifetime;
        this.left = new AtomicLong(batch.cost());
    }

    boolean isOver(long now) {
        return now < askedAt || now - askedAt >= lifetime;
    }

    /** Returns null if this lease cannot pay for the claim. */
    @Nullable
    Reading take(Claim claim, long now) {
        if (isOver(now) || !claim.limit().equals(batch.limit()) || !(grant.level() instanceof TokenLevel level)) {
            return null;
        }
        long cost = claim.cost();
        for (long held = left.get(); held >= cost; held = left.get()) {
            if (left.compareAndSet(held, held - cost)) {
                TokenLevel estimate = new TokenLevel(
                        level.limit(), level.tokens() + held - cost, level.fraction(), level.at(), level.newAt());
                return Reading.charged(grant.source(), estimate, grant.controls(), grant.now() + now - askedAt, false);
            }
        }
        return null;
    }

    /** Undoes a {@link #take}, in the store if the lease has ended since. */
    void putBack(long tokens, Store store) {
        if (left.getAndUpdate(held -> held == ENDED ? ENDED : held + tokens) == ENDED) {
            var unused = refund(tokens, store);
        }
    }

    /** Ends the lease, and returns the tokens that are now the caller's to {@link #refund}. */
    long end() {
        return Math.max(0, left.getAndSet(ENDED));
    }

    long size() {
        return batch.cost();
    }

    /** A refund that fails is not repeated, since it may have been applied. */
    CompletableFuture<?> refund(long tokens, Store store) {
        return store.applyAsync(
                batch.costing(tokens),
                new Operation.Refund(grant.source(), grant.level().at()));
    }
}
