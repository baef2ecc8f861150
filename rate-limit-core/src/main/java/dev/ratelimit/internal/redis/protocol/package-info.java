/** What is said to Redis and what its replies mean, with the Lua scripts. Not API. */
@NullMarked
package dev.ratelimit.internal.redis.protocol;

import org.jspecify.annotations.NullMarked;
