/** The in-memory store. Not API. */
@NullMarked
package dev.ratelimit.memory.internal;

import org.jspecify.annotations.NullMarked;
