/** Which server holds a key, and whether it is up. Not API. */
@NullMarked
package dev.ratelimit.internal.redis.topology;

import org.jspecify.annotations.NullMarked;
