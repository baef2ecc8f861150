package dev.ratelimit;

import java.util.Optional;

/** Something that a limiter did or saw. Immutable. */
public interface RateLimitEvent {

    /** What happened. */
    enum Kind {
        /** A charge was allowed. Charges decided together give one event each. */
        ALLOWED,
        /** A charge was rejected. Of charges decided together, only those without room give one. */
        REJECTED,
        /** {@link Bucket#penalize} ran. */
        PENALTY,
        /** {@link Bucket#reward} ran. */
        REWARD,
        /** {@link Bucket#block} ran, or a {@link Ban} began. */
        BLOCKED,
        /** A block was lifted by hand. */
        UNBLOCKED,
        /** A block was seen to have run out, by the first change to its bucket within the following hour. */
        BLOCK_EXPIRED,
        /** {@link Bucket#reset} ran. */
        RESET,
        /** The store could not take one operation. */
        STORE_ERROR,
        /** Redis, or one of its shards, stopped answering. */
        STORE_DOWN,
        /** All of Redis answers again. */
        STORE_UP,
        /** Insurance buckets took their first operation of an outage. */
        INSURANCE_ON,
        /** The outage in which insurance buckets were used is over. */
        INSURANCE_OFF,
        /** A charge was settled at another cost, or refunded. The {@link Change#tokens} are the new cost less the old. */
        SETTLED
    }

    /** Returns what happened. */
    Kind kind();

    /** Returns who acted, or the store that the event is about. */
    Source source();

    /** Returns the bucket's key, unless the event is about the store as a whole. */
    Optional<String> key();

    /** Returns the decision of an {@link Kind#ALLOWED} or {@link Kind#REJECTED} event. */
    Optional<Decision> decision();

    /** Returns the result of the operation on a bucket that caused the event. */
    Optional<Change> change();

    /** Returns the failure behind a {@link Kind#STORE_ERROR}, {@link Kind#STORE_DOWN} or {@link Kind#INSURANCE_ON}. */
    Optional<StoreException> error();
}
