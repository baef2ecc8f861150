package dev.ratelimit.spring;

import java.lang.annotation.Documented;
import java.lang.annotation.ElementType;
import java.lang.annotation.Retention;
import java.lang.annotation.RetentionPolicy;
import java.lang.annotation.Target;

/**
 * Excludes a request handler, or all of a controller's, from every rule and from its class's {@link RateLimited}. Failed
 * authentication still counts, as on an excluded path. A method's own {@link RateLimited} still applies in an excluded
 * controller, and so does that of any service that the handler calls.
 *
 * <p>It works as a meta-annotation, and is found on interfaces and superclasses, where the nearest of the two
 * annotations wins.
 */
@Documented
@Retention(RetentionPolicy.RUNTIME)
@Target({ElementType.TYPE, ElementType.METHOD})
public @interface NotRateLimited {}
