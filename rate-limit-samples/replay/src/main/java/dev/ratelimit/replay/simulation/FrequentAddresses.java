package dev.ratelimit.replay.simulation;

import dev.ratelimit.internal.http.IpAddress;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/**
 * Finds the busiest addresses with a fixed number of counters (the Misra-Gries summary). A count is never too high, and
 * is too low by at most one for every {@link #COUNTERS} additions.
 */
final class FrequentAddresses {

    static final int COUNTERS = 256;

    record Counted(IpAddress address, long requests) {}

    private static final Comparator<Counted> BUSIEST_FIRST = Comparator.comparingLong(Counted::requests)
            .reversed()
            .thenComparing(counted -> counted.address().toString());

    private final Map<IpAddress, long[]> counters = new HashMap<>();

    void add(IpAddress address) {
        long[] counter = counters.get(address);
        if (counter != null) {
            counter[0]++;
        } else if (counters.size() < COUNTERS) {
            counters.put(address, new long[] {1});
        } else {
            counters.values().removeIf(other -> --other[0] == 0);
        }
    }

    List<Counted> busiestFirst() {
        return counters.entrySet().stream()
                .map(entry -> new Counted(entry.getKey(), entry.getValue()[0]))
                .sorted(BUSIEST_FIRST)
                .toList();
    }
}
