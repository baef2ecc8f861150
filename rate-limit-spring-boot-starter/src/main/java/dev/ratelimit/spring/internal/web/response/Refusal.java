package dev.ratelimit.spring.internal.web.response;

import dev.ratelimit.Decision;
import dev.ratelimit.Decision.Reason;
import dev.ratelimit.internal.call.CallRejection;
import dev.ratelimit.spring.Rejection;
import jakarta.servlet.http.HttpServletResponse;
import java.time.Duration;
import java.time.Instant;
import java.util.List;

/** A rejection, with what its response says about it. */
record Refusal(Decision decision, int ruleStatus, List<String> violatedPolicies, Duration retryAfter, Instant resetAt)
        implements Rejection {

    @Override
    public int status() {
        return isByLimit() ? ruleStatus : HttpServletResponse.SC_SERVICE_UNAVAILABLE;
    }

    @Override
    public Reason reason() {
        return decision instanceof ShedDecision || (decision instanceof CallRejection call && call.outbound())
                ? Reason.OVERLOAD
                : Rejection.super.reason();
    }

    /** Tells whether a limit on this application's callers has decided, and not some trouble of its own. */
    boolean isByLimit() {
        return reason() != Reason.STORE && reason() != Reason.OVERLOAD;
    }

    /** A limit that paces the application's own work is no budget of the client's, and so none of its business. */
    boolean describesLimit() {
        return isByLimit() && !(decision instanceof CallRejection call && call.paced());
    }

    /** Says what has happened, in a clause. */
    String cause() {
        return switch (reason()) {
            case RATE -> "The rate limit is exceeded";
            case QUOTA ->
                decision.remaining() > 0 ? "The request costs more than is left of the quota" : "The quota is used up";
            case CONCURRENCY -> "Too many requests are in progress";
            case BLOCKED -> "These requests are blocked";
            case COST -> "The request costs more than the rate limit ever allows";
            case STORE -> "The rate limit cannot be checked at the moment";
            case OVERLOAD ->
                decision instanceof ShedDecision
                        ? "The service is overloaded"
                        : "A service that this one depends on cannot be called at the moment";
        };
    }
}
