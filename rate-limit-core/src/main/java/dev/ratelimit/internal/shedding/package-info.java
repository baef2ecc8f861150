/** Finds how much a service can have in progress, and chooses what to shed. Knows no HTTP. Not API. */
@NullMarked
package dev.ratelimit.internal.shedding;

import org.jspecify.annotations.NullMarked;
