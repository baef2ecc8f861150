/** Answers the clients that an operator has denied. Not API. */
@NullMarked
package dev.ratelimit.spring.internal.web.deny;

import org.jspecify.annotations.NullMarked;
