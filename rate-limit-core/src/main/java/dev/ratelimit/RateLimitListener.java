package dev.ratelimit;

/**
 * Hears a limiter's events. It mostly runs on the thread that asked, so it should be quick and must be thread-safe.
 * What it throws is logged, and harms neither the request nor other listeners.
 */
@FunctionalInterface
public interface RateLimitListener {

    /** Called after the event has happened. */
    void onEvent(RateLimitEvent event);
}
