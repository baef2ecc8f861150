package dev.ratelimit;

/** Carries a rejection up the stack. Under the Spring Boot starter it becomes the same response as a rule's. */
public final class RateLimitExceededException extends RuntimeException {

    private static final long serialVersionUID = 1;

    private final transient Decision decision;

    /**
     * Wraps a rejection.
     *
     * @throws IllegalArgumentException if the decision is allowed
     */
    public RateLimitExceededException(Decision decision) {
        // The key is left out: it is often a stranger's text, and messages end up in logs.
        super("Rate limit " + decision.limit() + ": " + decision.reason() + ", retry after " + decision.retryAfter());
        if (decision.allowed()) {
            throw new IllegalArgumentException("The decision must be a rejection, but it is allowed");
        }
        this.decision = decision;
    }

    /** Returns the rejection. It does not survive Java serialization. */
    public Decision decision() {
        return decision;
    }

    /** Returns the wait as {@code Retry-After} gives it: in whole seconds, rounded up, and at least 1. */
    public long retryAfterSeconds() {
        return Math.max(1, decision.retryAfter().plusNanos(999_999_999).toSeconds());
    }
}
