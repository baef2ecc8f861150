package dev.ratelimit.spring;

import dev.ratelimit.Decision;
import jakarta.servlet.ServletRequest;
import java.util.List;
import java.util.Optional;

/**
 * What the current request was charged. A controller method can declare a parameter of this type. It stays usable after
 * the response has ended, and from another thread, but from one at a time. For calling, not for implementing.
 */
public interface RequestLimits {

    /** Returns a request's limits, which are empty if nothing applied to it or rate limiting is off. */
    static RequestLimits of(ServletRequest request) {
        return request.getAttribute(RequestLimits.class.getName()) instanceof RequestLimits limits
                ? limits
                : NoLimits.INSTANCE;
    }

    /** Returns the decision of the tightest enforced limit, if any applied, even one that sends no headers. */
    Optional<Decision> decision();

    /** Returns the decision of the tightest limit of a rule, annotation or policy, if it applied. */
    Optional<Decision> decision(String name);

    /** Returns the decisions of all the limits of a rule, annotation or policy: rates, then quotas, then permits. */
    default List<Decision> decisions(String name) {
        return decision(name).stream().toList();
    }

    /**
     * Corrects what a rule, annotation or policy charged to what the work really cost, on all its limits. The surplus is
     * given back, and an overrun is a debt that refill pays off first.
     *
     * @return whether the charge now stands at {@code realCost}: false if it did not apply, or the store failed
     */
    boolean settle(String name, long realCost);
}
