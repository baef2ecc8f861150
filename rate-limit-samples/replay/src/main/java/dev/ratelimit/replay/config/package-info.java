/** Reads the application's configuration and rules. */
@NullMarked
package dev.ratelimit.replay.config;

import org.jspecify.annotations.NullMarked;
