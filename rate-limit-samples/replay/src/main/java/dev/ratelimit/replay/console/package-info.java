/** What the user is told: progress, errors and shared wording. */
@NullMarked
package dev.ratelimit.replay.console;

import org.jspecify.annotations.NullMarked;
