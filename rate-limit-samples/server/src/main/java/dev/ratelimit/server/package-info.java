/** The HTTP service as a program of its own. */
@NullMarked
package dev.ratelimit.server;

import org.jspecify.annotations.NullMarked;
