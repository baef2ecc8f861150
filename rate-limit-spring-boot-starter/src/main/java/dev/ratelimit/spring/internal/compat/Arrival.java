package dev.ratelimit.spring.internal.compat;

import jakarta.servlet.ServletRequestWrapper;
import jakarta.servlet.http.HttpServletRequest;
import java.util.Collections;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A request as it was before the server or a filter resolved its forwarding headers, and hid them.
 *
 * @param peer the socket's peer
 * @param lines the lines of the header that names the client
 * @param proxied whether it had a proxy's header that may be gone by now
 */
public record Arrival(@Nullable String peer, List<String> lines, boolean proxied) {

    static final String ATTRIBUTE = Arrival.class.getName();
    private static final List<String> PROXY_HEADERS =
            List.of("Forwarded", "X-Forwarded-For", "X-Forwarded-Host", "X-Real-IP", "Via");

    /** Returns what was recorded at the connector or else, from a server that leaves the headers in place, what is there. */
    public static Arrival of(HttpServletRequest request, String header) {
        if (request.getAttribute(ATTRIBUTE) instanceof Arrival recorded) {
            return recorded;
        }
        List<String> lines = Collections.list(request.getHeaders(header));
        return new Arrival(SocketPeer.of(request), lines, !lines.isEmpty());
    }

    /** Tells whether a request shows signs of a proxy, under any {@code server.forward-headers-strategy}. */
    public static boolean isProxied(HttpServletRequest wrapped) {
        HttpServletRequest request = unwrap(wrapped);
        return (request.getAttribute(ATTRIBUTE) instanceof Arrival recorded && recorded.proxied())
                || PROXY_HEADERS.stream().anyMatch(name -> request.getHeader(name) != null);
    }

    /** Spring's ForwardedHeaderFilter reports the leftmost entry, which the client chooses, and hides the header. */
    public static HttpServletRequest unwrap(HttpServletRequest wrapped) {
        HttpServletRequest request = wrapped;
        while (request instanceof ServletRequestWrapper wrapper
                && wrapper.getRequest() instanceof HttpServletRequest inner) {
            request = inner;
        }
        return request;
    }
}
