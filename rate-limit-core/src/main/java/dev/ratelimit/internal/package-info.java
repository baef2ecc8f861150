/** The limiter on top of a store, and what other modules share with it. Not API. */
@NullMarked
package dev.ratelimit.internal;

import org.jspecify.annotations.NullMarked;
