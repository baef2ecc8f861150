package dev.ratelimit.spring;

import dev.ratelimit.Limit;
import jakarta.servlet.http.HttpServletRequest;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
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
     * Returns the limits that replace the rule's written ones. Null or an empty list means the written ones.
     *
     * <p>If this throws, or gives more than 8 limits or two of one kind and period, that is logged and counted, and the
     * limits that it last gave for the key apply for up to an hour. Without those, the written rates and concurrency
     * apply, and a quota goes on as its open window was stored.
     */
    @Nullable
    List<Limit> limits(HttpServletRequest request);

    /**
     * Returns the same limits where there is no request: for explain, the endpoint, {@link RateLimitBuckets} and methods
     * that are called outside a request.
     *
     * @param values the key's raw values by their placeholders' names, such as {@code user} or {@code arg.account}. One
     *     that is known only as a digest is left out.
     * @return null if they are unknown, or an empty list for the written ones
     */
    default @Nullable List<Limit> limitsFor(Map<String, String> values) {
        return null;
    }

    /** Tells whether this must run after Spring Security, as it does by default. */
    default boolean needsUser() {
        return true;
    }
}
