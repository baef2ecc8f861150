package dev.ratelimit.internal.shedding;

/** What the service is used to while it is not overloaded. Times are in seconds. */
final class CalmTraffic {
    private static final double AVERAGE_MEMORY = 60;
    private static final double PEAK_MEMORY = 600;
    private static final double LEAST_BURST = 24;

    /** A burst that the service is known to clear in this time does no harm, however many requests it has. */
    private static final double HARMLESS_DELAY = 0.25;

    private double average;
    private double peak;
    private double updatedAt;

    /** Returns how many requests a new one finds in progress on average, itself included. */
    double average() {
        return average;
    }

    /** Returns what is in progress at the busier moments that chance brings. */
    double busy() {
        return average + 2 * Math.sqrt(average);
    }

    /** Tells whether so many in progress is more than chance would bring. */
    boolean isUnusual(int inProgress) {
        return inProgress >= 2 * average + 6;
    }

    /** While the JVM is cold, its slow requests pile up, and that says nothing about what the service can take. */
    void startFrom(double now, Round round) {
        double seen = round.inProgressAtStart();
        if (average == 0 || seen < average || round.slowdown() <= Round.UNQUEUED) {
            average += (seen - average) * (average == 0 ? 1 : 0.3);
        }
        updatedAt = now;
    }

    void add(double now, Round round) {
        double elapsed = now - updatedAt;
        updatedAt = now;
        peak *= Math.exp(-elapsed / PEAK_MEMORY);
        boolean unqueued = round.slowdown() <= Round.UNQUEUED;
        if (unqueued) {
            peak = Math.max(peak, round.mostInProgressUnqueued());
        }
        // More traffic at the usual latency is believed at once. More in progress at a higher latency may be a queue
        // that
        // is building up, and following that closely would make any slow rise look normal.
        double memory = round.slowdown() <= 1.05 ? AVERAGE_MEMORY / 20 : AVERAGE_MEMORY;
        average += (round.inProgressAtStart() - average) * (average == 0 ? 1 : -Math.expm1(-elapsed / memory));
    }

    /** The service is known to cope with this many in progress. */
    void copesWith(double inProgress) {
        peak = Math.max(peak, inProgress);
    }

    /** The same traffic now takes this many times as long, and so has that many times as much in progress. */
    void scale(double slowdown) {
        average *= slowdown;
    }

    /** Returns the most in progress that is taken on trust, before any latency has shown whether the service copes. */
    double burst(double usualLatency) {
        return Math.max(Math.max(LEAST_BURST, 1.5 * peak + 8), average * HARMLESS_DELAY / usualLatency);
    }
}
