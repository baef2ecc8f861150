/** From written text to valid rules. Not API. */
@NullMarked
package dev.ratelimit.internal.config;

import org.jspecify.annotations.NullMarked;
