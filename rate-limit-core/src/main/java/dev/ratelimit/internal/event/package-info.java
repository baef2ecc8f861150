/** Tells listeners and the log what happened. Not API. */
@NullMarked
package dev.ratelimit.internal.event;

import org.jspecify.annotations.NullMarked;
