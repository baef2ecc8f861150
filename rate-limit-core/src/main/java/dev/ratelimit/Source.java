package dev.ratelimit;

/** Where an answer came from. */
public enum Source {
    /** The in-memory store. */
    MEMORY,
    /** Redis, or a rejection that Redis gave a moment ago. */
    REDIS,
    /** This instance's insurance bucket, under {@link FailurePolicy#LOCAL}. */
    INSURANCE,
    /** No store: it failed, and {@link FailurePolicy#OPEN} allowed the request. */
    FAIL_OPEN,
    /** No store: it failed, and {@link FailurePolicy#CLOSED} rejected the request. */
    FAIL_CLOSED
}
