/** What a store is, the arithmetic that stores share, and the stores that wrap others. Not API. */
@NullMarked
package dev.ratelimit.internal.store;

import org.jspecify.annotations.NullMarked;
