package dev.ratelimit.spring.internal.outbound;

import dev.ratelimit.internal.rule.CompiledRule;
import java.time.Duration;

/**
 * One entry under {@code rate-limit.outbound}.
 *
 * @param maxWait zero if a request does not wait
 * @param maxPause zero if the other side cannot pause it
 */
record OutboundLimit(CompiledRule rule, Duration maxWait, Duration maxPause) {}
