package dev.ratelimit.spring;

import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletResponse;

/**
 * A bean that tells successes from failures, for the rules that name it as their {@code success-bean}. A request that
 * ends in an unhandled exception has failed without it being asked. If it throws, that is logged and the charge stands.
 */
@FunctionalInterface
public interface SuccessPredicate {

    /** Judges a request whose response is complete. */
    boolean isSuccess(HttpServletRequest request, HttpServletResponse response);
}
