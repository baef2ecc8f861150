package dev.ratelimit.spring;

import dev.ratelimit.Limit;
import java.lang.annotation.Documented;
import java.lang.annotation.ElementType;
import java.lang.annotation.Repeatable;
import java.lang.annotation.Retention;
import java.lang.annotation.RetentionPolicy;
import java.lang.annotation.Target;

/**
 * Limits a request handler, on top of the rules, or any other bean's method, through Spring AOP. On a class it is one
 * budget for all of a controller's handlers or a service's methods; on a method it replaces the class's. It is
 * repeatable, works as a meta-annotation, and is found on interfaces and superclasses, where the nearest declaration
 * wins. <code>${...}</code> properties resolve in every text attribute.
 *
 * <p>A rejected call to a service throws {@link dev.ratelimit.RateLimitExceededException}. A method that returns a
 * reactive type pays for each subscription, and signals that exception. A mistake stops start-up, and
 * so does an annotation on a method that no proxy can reach.
 */
@Documented
@Repeatable(RateLimited.List.class)
@Retention(RetentionPolicy.RUNTIME)
@Target({ElementType.TYPE, ElementType.METHOD})
public @interface RateLimited {

    /** One or more rates, such as {@code 10/1m}, charged all or nothing. */
    String[] value() default {};

    /** What a token bucket holds, with {@link #refill}, in place of a rate. 0 rejects everything. */
    long burst() default Long.MIN_VALUE;

    /** Tokens gained a second, such as {@code 0.5}, or a rate, such as {@code 10/1m}. */
    String refill() default "";

    /** A policy, whose budget is shared with all that name it, in place of a limit. */
    String policy() default "";

    /** How {@link #value} is counted. */
    Limit.Algorithm algorithm() default Limit.Algorithm.TOKEN_BUCKET;

    /** One or more quotas on the calendar, such as {@code 1000/month}. */
    String[] quota() default {};

    /** The zone of the quota's calendar, such as {@code Europe/Berlin}; by default {@code rate-limit.zone}. */
    String zone() default "";

    /** What may pass beyond each quota, and is counted: a percentage such as {@code 20%}, a number, or {@code unlimited}. */
    String overage() default "";

    /** Shares of each quota, such as {@code 80%}, at which a {@link QuotaThresholdEvent} is published. */
    String[] warnAt() default {};

    /** How long each window's usage is kept after the window ends, such as {@code 60d}, for {@link RateLimitBuckets#usage}. */
    String keepUsage() default "";

    /** The most requests of one key in progress at once. */
    long concurrency() default Long.MIN_VALUE;

    /**
     * How long a key that a rate or quota rejects is blocked, such as {@code 15m}: the first time, the second, and so
     * on.
     */
    String[] ban() default {};

    /** The number of the rejection that bans, counted since the bucket was last full. */
    int banAfter() default 1;

    /** How long after the last ban their count is forgotten; by default {@code 1d}. */
    String banMemory() default "";

    /** The name of a {@link LimitProvider} bean that gives each customer's limits, in place of the written ones. */
    String limitBean() default "";

    /** The template of the bucket's key. The default is <code>{client}</code>: the user, or else the address. */
    String key() default "";

    /** The tokens that a request takes. */
    long cost() default 1;

    /** The name of a {@link RequestCost} bean that computes the cost. */
    String costBean() default "";

    /**
     * What is charged: {@code all} (the default), {@code failures}, {@code successes}, {@code failed-logins}, {@code
     * 401}, {@code 5xx}.
     */
    String[] count() default {};

    /** The name of a {@link SuccessPredicate} bean that tells failures from successes. */
    String successBean() default "";

    /** A {@link #count} for the quotas alone, such as {@code successes}. By default they count as the rates do. */
    String[] quotaCount() default {};

    /**
     * Whether a rate with a {@link #count} takes its tokens up front. If not, it only checks for them, and charges once
     * the outcome is known, so that calls in parallel are not capped.
     */
    boolean hold() default true;

    /** The status of a response that this rejects, from 400 to 599. */
    int status() default 429;

    /** Whether the limit headers describe this. {@code Retry-After} is sent either way. */
    boolean sendHeaders() default true;

    /**
     * How long a call may wait for its tokens and for a permit, such as {@code 2s}. Callers pass in order, and one
     * whose turn
     * would come later is rejected. It needs a {@link #key}, and is refused on a request handler.
     */
    String maxWait() default "";

    /**
     * How late the handler's requests are shed under overload: {@code low}, {@code normal}, {@code high} or {@code critical}.
     * It may stand without a limit. Only for request handlers, and without effect while {@link #shadow} is set.
     */
    String priority() default "";

    /** Whether to count and log without ever rejecting. */
    boolean shadow() default false;

    /**
     * Names the budget, the metric tag and the policy in headers; by default {@code Controller.method}. Annotations with
     * the same name must be equal, and share a budget.
     */
    String name() default "";

    /**
     * The names of rules that charge nothing for this handler, so that it can have more than they allow. Such a rule still
     * ends its group's search. Only for request handlers, and without effect while {@link #shadow} is set.
     */
    String[] replaces() default {};

    /** Holds repeated annotations. */
    @Documented
    @Retention(RetentionPolicy.RUNTIME)
    @Target({ElementType.TYPE, ElementType.METHOD})
    @interface List {

        /** The annotations, which all apply. */
        RateLimited[] value();
    }
}
