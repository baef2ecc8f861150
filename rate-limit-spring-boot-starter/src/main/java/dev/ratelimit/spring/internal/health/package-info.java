/** The health contributor of a store that can fail: Redis, or memory with a file. Not API. */
@NullMarked
package dev.ratelimit.spring.internal.health;

import org.jspecify.annotations.NullMarked;
