/** Placeholders, signatures and keys. Not API. */
@NullMarked
package dev.ratelimit.internal.template;

import org.jspecify.annotations.NullMarked;
