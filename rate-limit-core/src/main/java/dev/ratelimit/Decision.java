package dev.ratelimit;

import java.time.Duration;
import java.util.List;

/** The answer to one attempt to consume. Its figures are those of the moment it was made, and its times round up. */
public interface Decision {

    /** Why a decision came out as it did. */
    enum Reason {
        /** It was allowed. */
        ALLOWED,
        /** Too few tokens or permits are left for now. */
        EXHAUSTED,
        /** The bucket is blocked, or its limit is {@link Limit#hardBlock()}. */
        BLOCKED,
        /** The cost is above the capacity, so waiting will not help. */
        NEVER_FITS,
        /** The store could not answer, and the policy is {@link FailurePolicy#CLOSED} or the insurance is too small. */
        STORE_DOWN
    }

    /** Tells whether the caller may go ahead. */
    default boolean allowed() {
        return reason() == Reason.ALLOWED;
    }

    /** Returns why not, or {@link Reason#ALLOWED}. */
    Reason reason();

    /** Returns the key of the bucket that this describes. */
    String key();

    /** Returns the limit that applied: the override, if there is one. */
    Limit limit();

    /** Returns the whole tokens left, with any credits but without overage; 0 in debt, while blocked, and when no store answered. */
    long remaining();

    /**
     * Returns the shortest wait after which the same cost passes, if nothing else takes tokens; zero when allowed. It is
     * one day where waiting cannot help (a hard block, a cost that never fits), and one second when the store is down or no permit
     * is free.
     */
    Duration retryAfter();

    /** Returns the wait until the bucket is full and unblocked, if nothing else takes tokens. */
    Duration timeUntilFull();

    /** Returns who decided. */
    Source source();

    /**
     * Returns one decision for each charge, in the order given. A part is allowed if its own bucket had room; it was
     * charged only if the whole is allowed.
     */
    List<Decision> parts();

    /**
     * Corrects the charge to what the work really cost. The surplus is given back, and an overrun is a debt that refill
     * pays off first. Settling again corrects the last settlement; 0 undoes the charge. Every part gets this cost, so
     * where limits count different things, settle one of the {@link #parts}.
     *
     * <p>A token bucket takes a surplus back up to its capacity however late it comes, even if refill has made up for
     * the charge meanwhile. A sliding window takes back only what is still in it, and a quota only within the window
     * that was charged. Permits are left alone.
     *
     * @return whether the charge now stands at {@code realCost}: false if nothing was charged, or the store failed
     */
    boolean settle(long realCost);

    /**
     * Gives back the permits of {@linkplain Limit#concurrency concurrency limits} that this decision took, and waits for the
     * store. It may be called twice, or on any decision, and never throws. A decision that is dropped unreleased gives its
     * permits back when it is collected, with a warning.
     */
    default void release() {}

    /**
     * Returns this decision if it is allowed.
     *
     * @throws RateLimitExceededException if it is not
     */
    default Decision orThrow() {
        if (!allowed()) {
            throw new RateLimitExceededException(this);
        }
        return this;
    }
}
