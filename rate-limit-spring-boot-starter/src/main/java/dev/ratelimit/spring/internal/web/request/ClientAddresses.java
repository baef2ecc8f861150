package dev.ratelimit.spring.internal.web.request;

import dev.ratelimit.internal.http.IpAddress;
import dev.ratelimit.internal.http.IpRange;
import jakarta.servlet.http.HttpServletRequest;
import java.util.List;
import org.apache.commons.logging.Log;
import org.apache.commons.logging.LogFactory;
import org.jspecify.annotations.Nullable;

/** Finds who sent a request, believing only the proxies that are trusted. */
public final class ClientAddresses {

    private static final Log LOG = LogFactory.getLog(ClientAddresses.class);
    private static final String FORWARDED = "Forwarded";

    private final List<IpRange> trusted;
    private final String header;
    private final boolean structured;
    private volatile boolean warned;

    /** Makes one for a server that may itself resolve forwarding headers, so that any left over are no mistake. */
    public ClientAddresses(List<IpRange> trusted, String header, boolean serverResolves) {
        this.trusted = trusted;
        this.header = header;
        this.structured = header.equalsIgnoreCase(FORWARDED);
        this.warned = serverResolves && trusted.isEmpty();
    }

    @Nullable
    IpAddress of(HttpServletRequest wrapped) {
        HttpServletRequest request = Arrival.unwrap(wrapped);
        if (trusted.isEmpty()) {
            warnIfForwarded(request, request.getRemoteAddr());
            return IpAddress.parse(request.getRemoteAddr());
        }
        Arrival arrival = request.getAttribute(Arrival.ATTRIBUTE) instanceof Arrival recorded
                ? recorded
                : Arrival.of(request, header);
        IpAddress peer = IpAddress.parse(arrival.peer());
        if (peer != null && IpRange.anyContains(trusted, peer)) {
            return rightmostUntrusted(String.join(",", arrival.lines()), peer);
        }
        if (!warned && !arrival.lines().isEmpty()) {
            warn(header, arrival.peer());
        }
        return peer;
    }

    /** Reads from the right, where proxies append, so that nothing that the client wrote can confuse the parsing. */
    private IpAddress rightmostUntrusted(String entries, IpAddress peer) {
        IpAddress client = peer;
        int end = entries.length();
        while (end > 0 && IpRange.anyContains(trusted, client)) {
            int separator = lastUnquoted(entries, ',', end);
            String entry = entries.substring(separator + 1, end);
            if (!entry.isBlank()) {
                IpAddress hop = IpAddress.parse(structured ? forParameter(entry) : entry);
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

    private void warnIfForwarded(HttpServletRequest request, @Nullable String peer) {
        if (!warned && request.getHeader(header) != null) {
            warn(header, peer);
        } else if (!warned && request.getHeader(FORWARDED) != null) {
            warn(FORWARDED, peer);
        }
    }

    private void warn(String name, @Nullable String peer) {
        warned = true;
        LOG.warn("Ignoring the " + name + " header from " + IpAddress.parse(peer) + ". If that is your proxy, all its"
                + " clients share one bucket until you add it to rate-limit.trusted-proxies. This is logged once.");
    }
}
