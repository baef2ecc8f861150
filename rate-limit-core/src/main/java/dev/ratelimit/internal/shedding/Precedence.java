package dev.ratelimit.internal.shedding;

/**
 * Decides who is shed during an overload. Requests are ranked by priority, and within one by how little their client has in
 * progress. Counting down from the top, the <em>marginal</em> rank is the one at which more is asked than the service does.
 *
 * <p>The limit holds for that rank. Those above it would fit if they were alone, and may go well past the limit, so that they are
 * not shed merely for arriving in a clump. Those below it get only what is left idle.
 */
final class Precedence {
    /** Some threads are kept free, or requests would queue for one, where nothing can tell them apart. */
    static final double MARGINAL_SHARE_OF_THREADS = 0.88;

    /** Clients are told apart by the power of two of what they have in progress. */
    private static final int SIZES = 12;

    /** The first few requests say little, so the service starts out with the credit of having done this many. */
    private static final double BENEFIT_OF_DOUBT = 12;

    private final double[] asked = new double[Priority.values().length * SIZES];
    private final ClientLoads clients;
    private final boolean shadow;

    private double done = BENEFIT_OF_DOUBT;
    private int marginal = SIZES - 1;

    /** How many seconds of requests the faded counts amount to. */
    private double remembered;

    private double lifeShare;

    Precedence(ClientLoads clients, boolean shadow) {
        this.shadow = shadow;
        this.clients = clients;
        clients.fade(0);
    }

    /** Notes a request, and returns how much may be in progress for it to be admitted. */
    @SuppressWarnings("EnumOrdinal") // The priorities are declared in their order, and nothing stores the number.
    double ask(Priority priority, int clientSlots, double limit, boolean dipping, double threads) {
        int load = (int) clients.ask(clientSlots, lifeShare);
        int size = Math.min(SIZES - 1, Integer.SIZE - Integer.numberOfLeadingZeros(load));
        int rank = priority.ordinal() * SIZES + SIZES - 1 - size;
        asked[rank]++;

        int prioritiesAbove = priority.ordinal() - marginal / SIZES;
        if (rank > marginal && shadow) {
            // The queue that shadow lets grow would not be there, and so says nothing about these.
            return Double.POSITIVE_INFINITY;
        }
        if (rank > marginal) {
            int steps = 1 + prioritiesAbove;
            return Math.min(limit + steps * (2 * limit + 16), (MARGINAL_SHARE_OF_THREADS + 0.03 * steps) * threads);
        }
        double share = rank == marginal ? 1 : prioritiesAbove == 0 ? 0.8 : 0.6;
        return Math.max(rank == marginal ? 2 : 1, limit * share * (dipping ? Overload.DIP : 1));
    }

    /** Finds the marginal rank anew, from what was asked and done lately. */
    void update(double elapsed, long endedMeanwhile, double usualLatency) {
        double memory = Math.max(1, 10 * usualLatency);
        double fading = Math.exp(-elapsed / memory);
        double total = 0;
        for (int rank = 0; rank < asked.length; rank++) {
            asked[rank] *= fading;
            total += asked[rank];
        }
        clients.fade(fading);
        done = (done + (double) endedMeanwhile) * fading;
        remembered = (remembered + elapsed) * fading;
        lifeShare = usualLatency / Math.max(remembered, memory / 4);
        // Some rank must feel the limit even while all that is asked gets done.
        double room = Math.min(done, 0.95 * total);
        for (int rank = asked.length - 1; rank >= 0 && total > 0; rank--) {
            room -= asked[rank];
            if (room < 0) {
                marginal = rank;
                return;
            }
        }
    }
}
