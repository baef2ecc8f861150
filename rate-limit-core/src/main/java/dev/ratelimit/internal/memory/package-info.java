/** Buckets in this JVM. Not API. */
@NullMarked
package dev.ratelimit.internal.memory;

import org.jspecify.annotations.NullMarked;
