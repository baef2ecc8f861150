/** Wiring and properties. The property names are API; the accessors and bean methods are not. */
@NullMarked
package dev.ratelimit.spring.autoconfigure;

import org.jspecify.annotations.NullMarked;
