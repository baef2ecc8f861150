package dev.ratelimit.spring;

import dev.ratelimit.Decision;
import java.time.Duration;
import java.time.Instant;
import java.util.List;

/** Why a request is turned away. For reading, not for implementing: it will gain methods. */
public interface Rejection {

    /** What turned the request away. The problem body has it in lower case, as {@code reason}. */
    enum Reason {
        RATE,
        QUOTA,
        CONCURRENCY,
        /** A block, a ban or a limit of 0. */
        BLOCKED,
        /** The request costs more than the limit ever allows. */
        COST,
        /** The store cannot be asked, and the policy is {@code closed}. */
        STORE,
        /** The application cannot take the request now, through no fault of the client's. */
        OVERLOAD
    }

    /**
     * Returns the rule's {@code status}, which is 429 by default, or 503 under overload, for an outbound limit, or if the store is
     * down and the policy is {@code closed}.
     */
    int status();

    /** Returns what turned the request away. */
    default Reason reason() {
        return switch (decision().reason()) {
            case STORE_DOWN -> Reason.STORE;
            case NEVER_FITS -> Reason.COST;
            case BLOCKED -> Reason.BLOCKED;
            default ->
                switch (decision().limit().kind()) {
                    case RATE -> Reason.RATE;
                    case QUOTA -> Reason.QUOTA;
                    case CONCURRENCY -> Reason.CONCURRENCY;
                };
        };
    }

    /** Returns the decision of the limit with the longest wait. */
    Decision decision();

    /** Returns the names of the rules that rejected; none if application code threw the rejection. */
    List<String> violatedPolicies();

    /** Returns the {@code Retry-After} header's value: whole seconds, and at least one. */
    Duration retryAfter();

    /** Returns when that wait is over, to the second. */
    Instant resetAt();
}
