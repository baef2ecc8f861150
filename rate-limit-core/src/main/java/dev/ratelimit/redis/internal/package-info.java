/** What the starter shares with the Redis store. Not part of the API. */
@NullMarked
package dev.ratelimit.redis.internal;

import org.jspecify.annotations.NullMarked;
