/** A limiter that keeps its buckets in this JVM. */
@NullMarked
package dev.ratelimit.memory;

import org.jspecify.annotations.NullMarked;
