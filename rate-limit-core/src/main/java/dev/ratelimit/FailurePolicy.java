package dev.ratelimit;

/** What a request gets when Redis cannot decide it. Nothing that passes meanwhile is charged to Redis afterwards. */
public enum FailurePolicy {
    /** It is allowed. */
    OPEN,
    /** It is rejected, with {@link Decision.Reason#STORE_DOWN}. */
    CLOSED,
    /** It is decided by an insurance bucket in this instance's memory. */
    LOCAL
}
