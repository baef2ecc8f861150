/**
 * The limiter's API. A {@link dev.ratelimit.RateLimiter} comes from {@link dev.ratelimit.memory.MemoryRateLimiter} or
 * {@link dev.ratelimit.redis.RedisRateLimiter}.
 *
 * <p>Apart from {@link dev.ratelimit.RateLimitListener}, the interfaces here are for calling, not for implementing:
 * they will gain methods, and the enums will gain constants.
 */
@NullMarked
package dev.ratelimit;

import org.jspecify.annotations.NullMarked;
