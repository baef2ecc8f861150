package dev.ratelimit.internal.http;

import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.stream.Stream;

/** Finds the ranges around an address by binary search. Two CIDR ranges are either apart or nested. */
public final class RangeIndex<T> {

    private static final IpRange IPV4 = IpRange.parse("0.0.0.0/0");

    /** IPv4 comes first, apart from the IPv6 ranges that span its mapped form without containing it. */
    private static final Comparator<IpRange> ORDER = Comparator.<IpRange, Boolean>comparing(one -> !IPV4.covers(one))
            .thenComparing(one -> one.network().high(), Long::compareUnsigned)
            .thenComparing(one -> one.network().low(), Long::compareUnsigned)
            .thenComparingInt(IpRange::bits);

    private final IpRange[] ranges;
    private final List<T> values;
    private final int firstIpv6;
    /** Both halves of each range's first address, side by side so that a search touches little memory. */
    private final long[] starts;
    /** The narrowest other range around each, or -1. */
    private final int[] parent;

    public RangeIndex(Map<IpRange, T> byRange) {
        ranges = byRange.keySet().stream().sorted(ORDER).toArray(IpRange[]::new);
        values = Stream.of(ranges)
                .map(range -> Objects.requireNonNull(byRange.get(range)))
                .toList();
        firstIpv6 = (int) byRange.keySet().stream().filter(IPV4::covers).count();
        starts = new long[2 * ranges.length];
        parent = new int[ranges.length];
        for (int i = 0; i < ranges.length; i++) {

            starts[2 * i] = ranges[i].network().high();
            starts[2 * i + 1] = ranges[i].network().low();
            parent[i] = narrowestAround(ranges[i], i - 1);
        }
    }

    /** Returns the place of the narrowest range that covers the given one, or -1. */
    public int narrowest(IpRange within) {
        return narrowestAround(within, lastStartingBy(within));
    }

    /** Returns the place of the next range around the one at a place, or -1. */
    public int wider(int place) {
        return parent[place];
    }

    public T at(int place) {
        return values.get(place);
    }

    private int narrowestAround(IpRange within, int from) {
        int at = from;
        while (at >= 0 && !ranges[at].covers(within)) {
            at = parent[at];
        }
        return at;
    }

    private int lastStartingBy(IpRange within) {
        IpAddress address = within.network();
        boolean ipv4 = IPV4.covers(within);
        int from = ipv4 ? 0 : firstIpv6;
        int to = ipv4 ? firstIpv6 : ranges.length;
        while (from < to) {
            int middle = (from + to) >>> 1;
            int order = starts[2 * middle] == address.high()
                    ? Long.compareUnsigned(starts[2 * middle + 1], address.low())
                    : Long.compareUnsigned(starts[2 * middle], address.high());
            if (order <= 0) {
                from = middle + 1;
            } else {
                to = middle;
            }
        }
        return from - 1;
    }
}
