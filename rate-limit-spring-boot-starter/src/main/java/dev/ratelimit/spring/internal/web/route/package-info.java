/** The handler that will serve a request, and what it makes of the request's values. Not API. */
@NullMarked
package dev.ratelimit.spring.internal.web.route;

import org.jspecify.annotations.NullMarked;
