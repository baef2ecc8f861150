/** Reads access logs, in each format. */
@NullMarked
package dev.ratelimit.replay.log;

import org.jspecify.annotations.NullMarked;
