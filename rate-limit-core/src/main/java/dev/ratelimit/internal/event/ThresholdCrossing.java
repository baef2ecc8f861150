package dev.ratelimit.internal.event;

import java.time.Instant;

/** A quota's usage has reached a percentage that its rule warns at. */
public record ThresholdCrossing(String key, int percent, long used, long limit, Instant windowEnd) {}
