package dev.ratelimit.spring.internal.web.response;

import dev.ratelimit.internal.text.LetterCase;
import jakarta.servlet.Filter;
import jakarta.servlet.ServletException;
import jakarta.servlet.ServletOutputStream;
import jakarta.servlet.WriteListener;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletResponse;
import java.io.IOException;
import java.io.PrintWriter;
import java.io.Writer;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Function;
import java.util.stream.Stream;
import org.apache.commons.logging.Log;
import org.apache.commons.logging.LogFactory;
import org.springframework.http.HttpHeaders;
import org.springframework.web.util.ContentCachingResponseWrapper;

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

    /** Hand-written CORS filters are common, and only their names tell them from others. */
    public static boolean isCors(Filter filter) {
        return Stream.<Class<?>>iterate(filter.getClass(), type -> type != null, Class::getSuperclass)
                .anyMatch(type -> !type.isHidden() && mentionsCors(type.getSimpleName()));
    }

    public static boolean mentionsCors(String name) {
        return LetterCase.lower(name).contains("cors");
    }

    void add(HttpServletRequest request, HttpServletResponse response) {
        if (request.getHeader(HttpHeaders.ORIGIN) == null) {
            return;
        }
        for (int i = 0; i < finders.size() && !allowsOrigin(response); i++) {
            try {
                List<Filter> filters = finders.get(i).apply(request);
                for (int j = 0; j < filters.size() && !allowsOrigin(response); j++) {
                    filters.get(j).doFilter(request, new HeadersOnly(response), (unusedRequest, unusedResponse) -> {});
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

    /** Swallows the 403 with which a CORS filter answers an origin that it does not allow. */
    private static final class HeadersOnly extends ContentCachingResponseWrapper {

        HeadersOnly(HttpServletResponse response) {
            super(response);
        }

        @Override
        public ServletOutputStream getOutputStream() {
            return new Discard();
        }

        @Override
        public PrintWriter getWriter() {
            return new PrintWriter(Writer.nullWriter());
        }

        @Override
        public void setStatus(int status) {}

        @Override
        public void sendError(int status) {}

        @Override
        public void sendError(int status, String message) {}

        @Override
        public void resetBuffer() {}
    }

    private static final class Discard extends ServletOutputStream {

        @Override
        public void write(int unused) {}

        @Override
        public void write(byte[] bytes, int offset, int length) {}

        @Override
        public boolean isReady() {
            return true;
        }

        @Override
        public void setWriteListener(WriteListener listener) {}
    }
}
