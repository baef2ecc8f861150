package dev.ratelimit.spring.internal.api;

import dev.ratelimit.spring.internal.Loopback;
import dev.ratelimit.spring.internal.compat.Arrival;
import jakarta.servlet.http.HttpServletRequest;
import java.util.Objects;

/**
 * Admits programs on this machine, where there is no token. Listening on loopback is not enough for that: a browser
 * here sends requests for any page that it shows, and a proxy here for anyone at all.
 */
final class LoopbackGate implements Gate {

    @Override
    public void admit(HttpServletRequest request) {
        // A page whose DNS name was pointed at this machine is same-origin to the browser, but still sends its own
        // name.
        String host = Objects.requireNonNullElse(request.getHeader("Host"), request.getServerName());
        if (!Loopback.isNamedBy(host)) {
            throw refusal("that name a host other than localhost or a loopback address");
        }
        if (!Loopback.isNamedBy(request.getRemoteAddr()) || Arrival.isProxied(request)) {
            throw refusal("that came through a proxy");
        }
        if (isFromForeignPage(request, request.getScheme() + "://" + host)) {
            throw refusal("from the web pages of other origins");
        }
    }

    private static boolean isFromForeignPage(HttpServletRequest request, String ownOrigin) {
        String site = request.getHeader("Sec-Fetch-Site");
        String origin = request.getHeader("Origin");
        String referrer = request.getHeader("Referer");
        return (site != null && !site.equals("none") && !site.equals("same-origin"))
                || (origin != null && !origin.equalsIgnoreCase(ownOrigin))
                || (referrer != null && !referrer.startsWith(ownOrigin + "/"));
    }

    private static ApiException refusal(String which) {
        return new ApiException(
                ApiError.UNAUTHORIZED, "Without rate-limit.api.token, the service refuses requests " + which);
    }
}
