/** Finds the Redis to use, and reports on it. Not part of the API. */
@NullMarked
package dev.ratelimit.spring.internal.redis;

import org.jspecify.annotations.NullMarked;
