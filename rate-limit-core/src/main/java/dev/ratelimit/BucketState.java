package dev.ratelimit;

import java.time.Duration;
import java.time.Instant;
import java.util.Optional;

/** A bucket at one moment, by the store's clock. Immutable. A bucket that was never used reads as full. */
public interface BucketState {

    /** Returns the limit in force, with its capacity and rate: the override, if there is one. */
    Limit limit();

    /** Returns the whole tokens held, whether or not the bucket is blocked; negative in debt. */
    long tokens();

    /** Returns the credits that a quota has {@linkplain Bucket#grant been granted} and not spent, besides its tokens. */
    default long credits() {
        return 0;
    }

    /** Returns the wait until {@link #tokens} next rises; zero when full. */
    Duration timeUntilNextToken();

    /** Returns the wait until the bucket is full and unblocked. */
    Duration timeUntilFull();

    /** Returns how much longer the bucket is blocked; zero if it is not. */
    Duration blockTimeLeft();

    /** Returns when the block ends, if there is one. */
    Optional<Instant> blockedUntil();

    /** Tells whether {@link #limit} is an override. */
    boolean overridden();

    /** Returns when the override ends, if there is one and it does. */
    Optional<Instant> overriddenUntil();

    /** Returns which store was read. */
    Source source();
}
