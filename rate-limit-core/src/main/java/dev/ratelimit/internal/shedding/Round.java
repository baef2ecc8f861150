package dev.ratelimit.internal.shedding;

/**
 * The requests that ended during a short time, each measured against the usual latency of its own route. Times are in seconds.
 *
 * <p>A request weighs as much as its route usually takes, up to a cap. So a flood of trivial requests cannot hide a queue on the
 * routes that do the work, and nor can a few very slow requests that have nothing to do with it.
 */
final class Round {
    private static final double HEAVIEST = 0.25;

    /** A request that took no longer than this many times the usual cannot have queued much. */
    static final double UNQUEUED = 1.3;

    private int count;
    private double firstEnd;
    private int mostInProgressUnqueued;

    // Each of these is a sum over the requests, multiplied by their weights.
    private double weights;
    private double slowdowns;
    private double atStarts;
    private double atEnds;
    private double logsOfUsual;

    // These are multiplied by the squares of the weights, which is what the standard error needs.
    private double squaredWeights;
    private double slowdownsBySquares;
    private double squaredSlowdownsBySquares;

    void add(double now, Sample sample) {
        double usual = sample.route().usual();
        firstEnd = count++ == 0 ? now : firstEnd;
        double weight = Math.min(usual, HEAVIEST);
        double slowdown = sample.latency() / usual;
        weights += weight;
        slowdowns += weight * slowdown;
        atStarts += weight * sample.inProgressAtStart();
        atEnds += weight * sample.inProgressAtEnd();
        logsOfUsual += weight * Math.log(usual);
        squaredWeights += weight * weight;
        slowdownsBySquares += weight * weight * slowdown;
        squaredSlowdownsBySquares += weight * weight * slowdown * slowdown;
        if (slowdown <= UNQUEUED) {
            mostInProgressUnqueued = Math.max(mostInProgressUnqueued, sample.inProgressAtStart());
        }
    }

    int count() {
        return count;
    }

    double age(double now) {
        return count == 0 ? 0 : now - firstEnd;
    }

    /** Returns how many times longer than usual the requests took. */
    double slowdown() {
        return slowdowns / weights;
    }

    /** Returns the standard error of the slowdown. It is as large as the slowdown itself if one outlier is behind that. */
    double error() {
        double mean = slowdown();
        double spread = squaredSlowdownsBySquares - 2 * mean * slowdownsBySquares + mean * mean * squaredWeights;
        return Math.sqrt(Math.max(0, spread)) / weights;
    }

    /** Returns a slowdown that the requests have all but proved. */
    double leastSlowdown() {
        return slowdown() - 2 * error();
    }

    /** Returns how many requests were in progress as one of these began, that one included. */
    double inProgressAtStart() {
        return atStarts / weights;
    }

    /** Returns how many were in progress beside one of these over its life. Later arrivals matter where a CPU is shared. */
    double inProgress() {
        return (atStarts + atEnds) / 2 / weights;
    }

    int mostInProgressUnqueued() {
        return mostInProgressUnqueued;
    }

    /** Returns a typical one among the usual latencies of these requests. */
    double usual() {
        return Math.exp(logsOfUsual / weights);
    }
}
