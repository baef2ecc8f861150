package dev.ratelimit.internal.http;

import dev.ratelimit.internal.text.Spelling;
import java.util.List;

/** A CIDR range, or a single address. */
public record IpRange(IpAddress network, int bits) {

    public static IpRange parse(String written) {
        String[] parts = written.strip().split("/", 2);
        IpAddress address = IpAddress.parseBare(parts[0]);
        if (address == null) {
            throw new IllegalArgumentException(
                    Spelling.quote(written)
                            + " is not an address or a CIDR range, such as 10.0.0.0/8 or 2001:db8::/32; names are not looked up");
        }
        int width = parts[0].contains(":") ? 128 : 32;
        if (parts.length == 2 && !(parts[1].matches("\\d{1,3}") && Integer.parseInt(parts[1]) <= width)) {
            throw new IllegalArgumentException(
                    "the prefix length of " + Spelling.quote(written) + " must be from 0 to " + width);
        }
        int bits = parts.length == 2 ? 128 - width + Integer.parseInt(parts[1]) : 128;
        return new IpRange(address.masked(bits), bits);
    }

    public static IpRange of(IpAddress address) {
        return new IpRange(address, 128);
    }

    public static boolean anyContains(List<IpRange> ranges, IpAddress address) {
        for (IpRange range : ranges) {
            if (range.contains(address)) {
                return true;
            }
        }
        return false;
    }

    boolean contains(IpAddress address) {
        return address.isV4() == network.isV4() && address.masked(bits).equals(network);
    }

    public boolean overlaps(IpRange other) {
        return covers(other) || other.covers(this);
    }

    /** Returns the length of its prefix as it is written: of 32 bits for IPv4, and of 128 for IPv6. */
    public int prefixLength() {
        return isV4() ? bits - 96 : bits;
    }

    public boolean isV4() {
        return network.isV4();
    }

    public boolean covers(IpRange other) {
        return bits <= other.bits && contains(other.network);
    }

    @Override
    public String toString() {
        return bits == 128 ? network.toString() : network + "/" + prefixLength();
    }
}
