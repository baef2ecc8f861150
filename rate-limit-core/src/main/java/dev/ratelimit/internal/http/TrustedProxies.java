package dev.ratelimit.internal.http;

import java.util.List;
import org.jspecify.annotations.Nullable;

/** The proxies that are believed, and the forwarding header in which they name the client. */
public final class TrustedProxies {

    /** The one header whose entries are lists of parameters (RFC 7239) rather than bare addresses. */
    public static final String FORWARDED = "Forwarded";

    private final List<IpRange> ranges;
    private final String header;
    private final boolean structured;

    public TrustedProxies(List<IpRange> ranges, String header) {
        this.ranges = List.copyOf(ranges);
        this.header = header;
        this.structured = header.equalsIgnoreCase(FORWARDED);
    }

    public static boolean isHeaderName(String text) {
        return text.matches("[\\w-]+");
    }

    public List<IpRange> ranges() {
        return ranges;
    }

    public String header() {
        return header;
    }

    public boolean trusts(IpAddress address) {
        return IpRange.anyContains(ranges, address);
    }

    /**
     * Returns the rightmost untrusted address of the header's entries and the peer. It reads from the right, where
     * proxies append, so that nothing that the client wrote can confuse the parsing.
     */
    public IpAddress client(IpAddress peer, String entries) {
        IpAddress client = peer;
        int end = entries.length();
        while (end > 0 && trusts(client)) {
            int separator = lastUnquoted(entries, ',', end);
            String entry = entries.substring(separator + 1, end);
            if (!entry.isBlank()) {
                IpAddress hop = address(entry);
                if (hop == null) {
                    // Whatever lies beyond an unreadable entry is the client's own word.
                    return client;
                }
                client = hop;
            }
            end = separator;
        }
        return client;
    }

    /** Returns the address that the last proxy appended; null if it is unreadable. */
    public @Nullable IpAddress lastEntry(String entries) {
        return address(entries.substring(lastUnquoted(entries, ',', entries.length()) + 1));
    }

    private @Nullable IpAddress address(String entry) {
        return IpAddress.parse(structured ? forParameter(entry) : entry);
    }

    private static @Nullable String forParameter(String element) {
        int end = element.length();
        while (end > 0) {
            int separator = lastUnquoted(element, ';', end);
            String pair = element.substring(separator + 1, end).strip();
            if (pair.regionMatches(true, 0, "for=", 0, 4)) {
                return pair.substring(4);
            }
            end = separator;
        }
        return null;
    }

    private static int lastUnquoted(String text, char separator, int end) {
        boolean quoted = false;
        for (int i = end - 1; i >= 0; i--) {
            char c = text.charAt(i);
            if (c == '"' && !(quoted && i > 0 && text.charAt(i - 1) == '\\')) {
                quoted = !quoted;
            } else if (c == separator && !quoted) {
                return i;
            }
        }
        return -1;
    }
}
