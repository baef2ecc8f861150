/** One connection: opening it, batching calls on it, and judging its timeout. Not API. */
@NullMarked
package dev.ratelimit.internal.redis.connection;

import org.jspecify.annotations.NullMarked;
