package dev.ratelimit.spring;

import dev.ratelimit.Limit;
import jakarta.servlet.http.HttpServletRequest;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A bean that gives each customer's limits from the application's own data, for the rules that name it as their {@code
 * limit-bean}. It is asked once a request, and again only if a late login brings a new key. It runs on the
 * request's thread, so cache what it looks up.
 *
 * <p>A bucket is found by its limit's kind and period. The rule's ban and the multiplier apply to the limits, and the
 * rule's zone to a quota that has none.
 */
@FunctionalInterface
public interface LimitProvider {

    /** The only answer that lifts all limits. Return this very list: a copy of it is merely empty. */
    List<Limit> UNLIMITED = Collections.unmodifiableList(new ArrayList<>());

    /**
     * Returns the limits that replace the rule's written ones. Null or an empty list means the written ones. So do an
     * exception, more than 8 limits and two of one kind and period, which are logged.
     */
    @Nullable
    List<Limit> limits(HttpServletRequest request);

    /** Tells whether this must run after Spring Security, as it does by default. */
    default boolean needsUser() {
        return true;
    }
}
