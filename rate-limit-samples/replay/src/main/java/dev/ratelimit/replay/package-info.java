/** A command that replays access logs against proposed rules. */
@NullMarked
package dev.ratelimit.replay;

import org.jspecify.annotations.NullMarked;
