/** The route that tells callers their own limits. Not API. */
@NullMarked
package dev.ratelimit.spring.internal.web.usage;

import org.jspecify.annotations.NullMarked;
