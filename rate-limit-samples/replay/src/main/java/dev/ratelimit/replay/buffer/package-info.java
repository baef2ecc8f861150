/** Sorts and passes on records in bounded memory. */
@NullMarked
package dev.ratelimit.replay.buffer;

import org.jspecify.annotations.NullMarked;
