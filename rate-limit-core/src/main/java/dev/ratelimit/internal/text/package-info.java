/** Strangers' text, made safe as a key or in a message. Not API. */
@NullMarked
package dev.ratelimit.internal.text;

import org.jspecify.annotations.NullMarked;
