/** Takes logged requests through the rules, and tallies the results. */
@NullMarked
package dev.ratelimit.replay.simulation;

import org.jspecify.annotations.NullMarked;
