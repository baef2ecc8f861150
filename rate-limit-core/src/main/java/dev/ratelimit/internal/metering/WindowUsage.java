package dev.ratelimit.internal.metering;

/**
 * What one quota bucket used in one window.
 *
 * @param used with {@code fromCredits} and {@code overage}
 */
public record WindowUsage(String key, long start, long end, long limit, long used, long fromCredits, long overage) {}
