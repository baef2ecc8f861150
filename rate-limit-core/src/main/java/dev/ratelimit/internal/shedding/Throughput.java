package dev.ratelimit.internal.shedding;

/** How many requests are asked for and how many are done, in windows of about a second. */
final class Throughput {
    /** The best rate fades, so that a service that has become slower is not held to it for ever. */
    private static final double FADING = 0.98;

    private double windowStart;
    private long endedSoFar;
    private long shedSoFar;
    private long endedBefore;
    private long shedBefore;

    private double doneRate;
    private double shedRate;
    private double bestRate;
    private int windowsWithoutShedding;

    /** Returns whether a window has ended. */
    boolean update(double now, long ended, long shed, double window) {
        endedSoFar = ended;
        shedSoFar = shed;
        double length = now - windowStart;
        if (length < window) {
            return false;
        }
        bestRate = Math.max(bestRate * FADING, doneRate);
        doneRate = (double) (ended - endedBefore) / length;
        shedRate = (double) (shed - shedBefore) / length;
        windowsWithoutShedding = shedRate > 0 ? 0 : windowsWithoutShedding + 1;
        startWindow(now);
        return true;
    }

    /** Forgets the rates so far, which were those of other circumstances. */
    void restart(double now) {
        bestRate = 0;
        doneRate = 0;
        windowsWithoutShedding = 0;
        startWindow(now);
    }

    private void startWindow(double now) {
        windowStart = now;
        endedBefore = endedSoFar;
        shedBefore = shedSoFar;
    }

    double askedRate() {
        return doneRate + shedRate;
    }

    boolean isStalled() {
        return doneRate == 0 && shedRate > 0;
    }

    /**
     * A tight limit sheds a little even from a load that the service could carry, since requests come in clumps. So it is enough
     * that less is asked than has been done.
     */
    boolean showsRelief(boolean latencyUnderControl) {
        return windowsWithoutShedding >= 2
                || (latencyUnderControl && askedRate() < 0.9 * bestRate && shedRate < 0.5 * doneRate);
    }
}
