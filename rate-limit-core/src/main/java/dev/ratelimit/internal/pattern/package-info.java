/** Globs and path patterns. Not API. */
@NullMarked
package dev.ratelimit.internal.pattern;

import org.jspecify.annotations.NullMarked;
