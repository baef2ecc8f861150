package dev.ratelimit.benchmarks;

import java.time.Duration;

/** Lengths of warm-ups and turns. {@code -Dtime.scale=0.1} shortens them all, to try the suites out. */
final class Durations {

    static final double SCALE = Double.parseDouble(System.getProperty("time.scale", "1"));

    private Durations() {}

    static Duration seconds(double seconds) {
        return Duration.ofMillis(Math.max(1, Math.round(seconds * SCALE * 1000)));
    }
}
