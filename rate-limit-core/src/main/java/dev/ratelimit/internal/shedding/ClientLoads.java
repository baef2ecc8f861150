package dev.ratelimit.internal.shedding;

/**
 * How much of the service each client takes up during an overload, in a fixed amount of memory.
 *
 * <p>A client's name picks two counters, which others may share, and the lower one speaks for it. The choice is seeded, so that
 * nobody can invent a name that shares a victim's counters.
 */
final class ClientLoads {
    private static final int SLOTS = 1 << 13;

    private final long seed;
    private final int[] inProgress = new int[SLOTS];
    private final float[] asked = new float[SLOTS];

    ClientLoads(long seed) {
        this.seed = seed;
    }

    /** Returns the two counters of a client, as one number. */
    int slotsOf(String client) {
        long hash = seed;
        for (int i = 0; i < client.length(); i++) {
            hash = (hash ^ client.charAt(i)) * 0x9E3779B97F4A7C15L;
            hash ^= hash >>> 29;
        }
        return (int) ((hash * 0xBF58476D1CE4E5B9L) >>> 38);
    }

    /**
     * Notes a request, and returns what else its client has in progress. A client that is being shed has little, however much it
     * sends, so it is judged by what it would have if that is more.
     *
     * @param lifeShare a request's latency, as a share of the time for which requests are remembered
     */
    double ask(int slots, double lifeShare) {
        int one = slots % SLOTS;
        int other = slots / SLOTS;
        double wouldHave = Math.min(asked[one]++, asked[other]++) * lifeShare;
        return Math.max(wouldHave, Math.min(inProgress[one], inProgress[other]));
    }

    void changeInProgress(int slots, int change) {
        inProgress[slots % SLOTS] += change;
        inProgress[slots / SLOTS] += change;
    }

    void fade(double factor) {
        for (int i = 0; i < SLOTS; i++) {
            asked[i] = asked[i] < 0.01f ? 0 : (float) (asked[i] * factor);
        }
    }
}
