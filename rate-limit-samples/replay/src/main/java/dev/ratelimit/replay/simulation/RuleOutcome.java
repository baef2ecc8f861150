package dev.ratelimit.replay.simulation;

import dev.ratelimit.internal.match.Match;

/**
 * What one rule did to one request, even in shadow.
 *
 * @param place that of the rule among all rules
 */
record RuleOutcome(int place, Match match, boolean rejected, boolean beganBan) {}
