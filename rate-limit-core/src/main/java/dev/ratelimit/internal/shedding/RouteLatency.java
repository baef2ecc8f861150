package dev.ratelimit.internal.shedding;

import org.jspecify.annotations.Nullable;

/**
 * How long one route takes when nothing queues, in seconds. It is a mean and not the best ever seen, since a route whose cache
 * sometimes hits would otherwise always look slow. Changed only under the shedder's lock.
 */
final class RouteLatency {
    private static final int ENOUGH_TO_KNOW = 12;

    /** A young mean favours its latest requests this much, so that those of a cold JVM are soon forgotten. */
    private static final double HASTE = 4;

    private static final int LONGEST_MEMORY = 4096;

    /** One request that hangs must not pass for the route's habit. */
    private static final double WORST_OUTLIER = 20;

    private static final double SHORTEST = 1e-6;

    private int learnt;
    private double mean;

    /** The mean once it is known, and 0 until then. */
    private volatile double usual;

    private @Nullable Round latestRound;
    private int countInRound;
    private double sumInRound;

    double usual() {
        return usual;
    }

    boolean isKnown() {
        return usual > 0;
    }

    void learn(double latency) {
        learnt = Math.min(learnt + 1, LONGEST_MEMORY);
        if (isKnown()) {
            mean += (Math.min(latency, WORST_OUTLIER * mean) - mean) * HASTE / (learnt + (HASTE - 1) * ENOUGH_TO_KNOW);
        } else {
            mean += (latency - mean) / learnt;
        }
        usual = learnt < ENOUGH_TO_KNOW ? 0 : Math.max(mean, SHORTEST);
    }

    void note(Round round, double latency) {
        if (!round.equals(latestRound)) {
            latestRound = round;
            countInRound = 0;
            sumInRound = 0;
        }
        countInRound++;
        sumInRound += latency;
    }

    /**
     * Takes a round in which nothing queued for the new normal. The fewer of its requests were this route's, the more the route
     * is assumed to have changed as the others did. Either way it then learns quickly again.
     */
    void relearnFrom(Round round) {
        if (isKnown()) {
            double likeTheOthers = mean * round.slowdown();
            boolean tookPart = round.equals(latestRound);
            mean = tookPart ? (sumInRound + likeTheOthers) / (countInRound + 1) : likeTheOthers;
            usual = Math.max(mean, SHORTEST);
            learnt = Math.min(learnt, 2 * ENOUGH_TO_KNOW);
        }
    }
}
