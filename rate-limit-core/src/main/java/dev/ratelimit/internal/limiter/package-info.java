/** The one implementation of the API. Not API. */
@NullMarked
package dev.ratelimit.internal.limiter;

import org.jspecify.annotations.NullMarked;
