package dev.ratelimit.spring;

import jakarta.servlet.http.HttpServletRequest;

/**
 * A bean that computes the tokens that a request takes, for the rules that name it as their {@code cost-bean}. If it
 * throws or returns a negative number, that is logged and the rule's constant {@code cost} applies.
 */
@FunctionalInterface
public interface RequestCost {

    /** Returns the cost, before the request is handled. One above the limit's capacity is rejected. */
    long cost(HttpServletRequest request);

    /** Tells whether this must run after Spring Security, as it does by default. */
    default boolean needsUser() {
        return true;
    }
}
