/** Admits a call of a method or of another service, and lets it wait for its turn. Not API. */
@NullMarked
package dev.ratelimit.internal.call;

import org.jspecify.annotations.NullMarked;
