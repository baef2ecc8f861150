package dev.ratelimit.spring.internal.web.response;

import dev.ratelimit.spring.internal.compat.CorsFilters;
import jakarta.servlet.Filter;
import jakarta.servlet.ServletException;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletResponse;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Function;
import org.apache.commons.logging.Log;
import org.apache.commons.logging.LogFactory;
import org.springframework.http.HttpHeaders;

/**
 * Gives a rejection the CORS headers that the application would have sent. A rejection comes before most of the places
 * that can add them, so those are run here, with nothing behind them.
 */
public final class CorsHeaders {

    /** Finds the filters that would add CORS headers to a request's response. */
    public interface Finder extends Function<HttpServletRequest, List<Filter>> {}

    private static final Log LOG = LogFactory.getLog(CorsHeaders.class);

    private final List<Finder> finders;

    public CorsHeaders(List<Finder> finders) {
        this.finders = finders;
    }

    void add(HttpServletRequest request, HttpServletResponse response) {
        if (request.getHeader(HttpHeaders.ORIGIN) == null) {
            return;
        }
        for (int i = 0; i < finders.size() && !allowsOrigin(response); i++) {
            try {
                List<Filter> filters = finders.get(i).apply(request);
                for (int j = 0; j < filters.size() && !allowsOrigin(response); j++) {
                    CorsFilters.runForHeaders(filters.get(j), request, response);
                }
            } catch (IOException | ServletException | RuntimeException e) {
                LOG.debug("Found no CORS configuration for a rejected request", e);
            }
        }
        if (allowsOrigin(response)) {
            List<String> exposed = new ArrayList<>(response.getHeaders(HttpHeaders.ACCESS_CONTROL_EXPOSE_HEADERS));
            exposed.add(HttpHeaders.RETRY_AFTER);
            LimitHeaders.NAMES.stream().filter(response::containsHeader).forEach(exposed::add);
            response.setHeader(HttpHeaders.ACCESS_CONTROL_EXPOSE_HEADERS, String.join(", ", exposed));
        }
    }

    private static boolean allowsOrigin(HttpServletResponse response) {
        return response.containsHeader(HttpHeaders.ACCESS_CONTROL_ALLOW_ORIGIN);
    }
}
