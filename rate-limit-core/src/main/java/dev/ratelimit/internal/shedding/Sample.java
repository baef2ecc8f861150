package dev.ratelimit.internal.shedding;

/**
 * What one request has shown. Times are in seconds.
 *
 * @param inProgressAtStart with the request itself, as is {@code inProgressAtEnd}
 * @param counted false if it had ceased to count as in progress, as a long poll does
 */
record Sample(
        RouteLatency route,
        double start,
        double latency,
        int inProgressAtStart,
        int inProgressAtEnd,
        boolean failed,
        boolean counted) {}
