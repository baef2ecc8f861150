/** The HTTP service, for callers in other languages. */
@NullMarked
package dev.ratelimit.spring.internal.api;

import org.jspecify.annotations.NullMarked;
