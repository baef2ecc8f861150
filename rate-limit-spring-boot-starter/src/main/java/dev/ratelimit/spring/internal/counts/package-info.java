/** What this instance has decided, for the overview. Not API. */
@NullMarked
package dev.ratelimit.spring.internal.counts;

import org.jspecify.annotations.NullMarked;
