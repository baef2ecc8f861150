/** The state of one bucket and every operation on it, for any store that keeps buckets as Java objects. Not API. */
@NullMarked
package dev.ratelimit.internal.bucket;

import org.jspecify.annotations.NullMarked;
