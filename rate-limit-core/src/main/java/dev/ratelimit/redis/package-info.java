/** A limiter that keeps its buckets in Redis, so that its limits hold across instances. */
@NullMarked
package dev.ratelimit.redis;

import org.jspecify.annotations.NullMarked;
