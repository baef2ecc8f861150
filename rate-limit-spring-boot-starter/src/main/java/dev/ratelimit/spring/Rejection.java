package dev.ratelimit.spring;

import dev.ratelimit.Decision;
import java.time.Duration;
import java.time.Instant;
import java.util.List;

/** Why a request is turned away. For reading, not for implementing: it will gain methods. */
public interface Rejection {

    /** Returns 429, or 503 for an outbound limit, or if the store is down and the policy is {@code closed}. */
    int status();

    /** Returns the decision of the limit with the longest wait. */
    Decision decision();

    /** Returns the names of the rules that rejected; none if application code threw the rejection. */
    List<String> violatedPolicies();

    /** Returns the {@code Retry-After} header's value: whole seconds, and at least one. */
    Duration retryAfter();

    /** Returns when that wait is over, to the second. */
    Instant resetAt();
}
