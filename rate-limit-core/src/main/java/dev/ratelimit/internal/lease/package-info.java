/** Tokens that an instance takes from a shared store in batches, and hands out itself. Not API. */
@NullMarked
package dev.ratelimit.internal.lease;

import org.jspecify.annotations.NullMarked;
