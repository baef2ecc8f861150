/** A valid rule, as data. Not API. */
@NullMarked
package dev.ratelimit.internal.rule;

import org.jspecify.annotations.NullMarked;
