package dev.ratelimit.spring.internal.web.request;

import dev.ratelimit.internal.http.IpAddress;
import dev.ratelimit.internal.http.IpRange;
import dev.ratelimit.internal.http.TrustedProxies;
import dev.ratelimit.spring.internal.compat.Arrival;
import jakarta.servlet.http.HttpServletRequest;
import java.util.List;
import org.apache.commons.logging.Log;
import org.apache.commons.logging.LogFactory;
import org.jspecify.annotations.Nullable;

/** Finds who sent a request, believing only the proxies that are trusted. */
public final class ClientAddresses {

    private static final Log LOG = LogFactory.getLog(ClientAddresses.class);

    private final TrustedProxies proxies;
    private final String header;
    private volatile boolean warned;

    /** Makes one for a server that may itself resolve forwarding headers, so that any left over are no mistake. */
    public ClientAddresses(List<IpRange> trusted, String header, boolean serverResolves) {
        this.proxies = new TrustedProxies(trusted, header);
        this.header = header;
        this.warned = serverResolves && trusted.isEmpty();
    }

    public List<IpRange> trusted() {
        return proxies.ranges();
    }

    public @Nullable IpAddress of(HttpServletRequest wrapped) {
        HttpServletRequest request = Arrival.unwrap(wrapped);
        if (proxies.ranges().isEmpty()) {
            warnIfForwarded(request, request.getRemoteAddr());
            return IpAddress.parse(request.getRemoteAddr());
        }
        Arrival arrival = Arrival.of(request, header);
        IpAddress peer = IpAddress.parse(arrival.peer());
        if (peer != null && proxies.trusts(peer)) {
            return proxies.client(peer, String.join(",", arrival.lines()));
        }
        if (!warned && !arrival.lines().isEmpty()) {
            warn(header, arrival.peer());
        }
        return peer;
    }

    private void warnIfForwarded(HttpServletRequest request, @Nullable String peer) {
        if (!warned && request.getHeader(header) != null) {
            warn(header, peer);
        } else if (!warned && request.getHeader(TrustedProxies.FORWARDED) != null) {
            warn(TrustedProxies.FORWARDED, peer);
        }
    }

    private void warn(String name, @Nullable String peer) {
        warned = true;
        LOG.warn("Ignoring the " + name + " header from " + IpAddress.parse(peer) + ". If that is your proxy, all its"
                + " clients share one bucket until you add it to rate-limit.trusted-proxies. This is logged once.");
    }
}
