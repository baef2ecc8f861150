/** Reads a value from a JSON body, as the application's handlers will. */
@NullMarked
package dev.ratelimit.spring.internal.web.json;

import org.jspecify.annotations.NullMarked;
