package dev.ratelimit.model;

import dev.ratelimit.Limit;
import java.util.function.LongPredicate;

/**
 * The model's tokens under one limit, with a class for each kind. None shares arithmetic with the stores, and every wait
 * is found by searching time.
 */
interface Budget {

    long CENTURY = 36_500L * 86_400_000_000L;

    record Grant(long at, long tokens) {}

    static Budget full(Limit limit, long now) {
        return switch (limit.kind()) {
            case RATE ->
                switch (limit.algorithm()) {
                    case TOKEN_BUCKET -> TokenBudget.full(limit, now);
                    case SLIDING_WINDOW -> WindowBudget.full(limit, now);
                };
            case QUOTA -> QuotaBudget.full(limit);
            case CONCURRENCY -> PermitBudget.full(limit);
        };
    }

    /** Returns the first time in a range at which something that stays true becomes true, or -1. */
    static long firstTime(long from, long to, LongPredicate holds) {
        if (from > to || !holds.test(to)) {
            return -1;
        }
        while (from < to && !holds.test(from)) {
            long middle = from + (to - from) / 2;
            if (holds.test(middle)) {
                to = middle;
            } else {
                from = middle + 1;
            }
        }
        return from;
    }

    Limit limit();

    long tokens();

    /** Returns when this, left alone, is full; 0 if it is already. */
    long fullAt();

    /** Returns this as seen at another time, under a limit that may have changed. */
    Budget under(Limit other, long now);

    /** Takes tokens, into debt if need be. */
    Budget minus(long tokens, long now);

    /** Gives back the tokens that were taken last. */
    Budget plus(long tokens, long now);

    /** Returns what the charge just made is filed under. */
    long stamp(long now);

    /** Gives back tokens of one charge. */
    Budget refunded(long tokens, long stamp, long now);

    /** Returns what this leaves of a bucket when it is restored over it, from a snapshot that is {@code ahead} of now. */
    Budget restoredOver(Budget present, long ahead, long now);

    /** Returns the limit in force when this one overrides a caller's. */
    default Limit overriding(Limit callers) {
        return callers.withCapacity(limit().capacity());
    }

    /** Tells whether each charge takes one token, which only its release gives back. */
    default boolean isHeld() {
        return false;
    }

    /** Returns the wait after which a client is told to expect a full bucket, whatever {@link #fullAt} says. */
    default long longestWait() {
        return Long.MAX_VALUE;
    }
}
