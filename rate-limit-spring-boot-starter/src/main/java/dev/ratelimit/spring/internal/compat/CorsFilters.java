package dev.ratelimit.spring.internal.compat;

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
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.springframework.boot.web.servlet.FilterRegistrationBean;
import org.springframework.util.ClassUtils;
import org.springframework.web.cors.CorsConfiguration;
import org.springframework.web.cors.CorsConfigurationSource;
import org.springframework.web.filter.CorsFilter;
import org.springframework.web.util.ContentCachingResponseWrapper;

/**
 * Finds what adds CORS headers, and runs it out of its turn. It assumes that a filter for that says so in its name, and
 * that Spring MVC's own interceptor for it shows its configuration.
 */
public final class CorsFilters {

    private static final String MVC_MAPPING = "org.springframework.web.servlet.handler.AbstractHandlerMapping";

    private CorsFilters() {}

    static List<Assumption> assumptions(@Nullable ClassLoader loader) {
        return List.of(new Assumption(
                MVC_MAPPING,
                "Spring MVC's CORS interceptor is a CorsConfigurationSource",
                () -> CorsConfigurationSource.class.isAssignableFrom(
                        ClassUtils.forName(MVC_MAPPING + "$CorsInterceptor", loader)),
                "a rejection lacks the CORS headers of addCorsMappings and @CrossOrigin"));
    }

    /** Hand-written CORS filters are common, and only their names tell them from others. */
    public static boolean isCors(Filter filter) {
        return Stream.<Class<?>>iterate(filter.getClass(), type -> type != null, Class::getSuperclass)
                .anyMatch(type -> !type.isHidden() && mentionsCors(type.getSimpleName()));
    }

    /** Boot 3.1 does not tell a filter's name. */
    public static boolean isNamedForCors(FilterRegistrationBean<?> registration) {
        return ClassUtils.hasMethod(FilterRegistrationBean.class, "getFilterName")
                && mentionsCors(registration.getFilterName());
    }

    private static boolean mentionsCors(String name) {
        return LetterCase.lower(name).contains("cors");
    }

    /** Returns a filter that does what the CORS interceptor among a handler's would, if there is one. */
    public static List<Filter> among(List<?> interceptors, HttpServletRequest request) {
        CorsConfiguration configuration = interceptors.stream()
                .filter(CorsConfigurationSource.class::isInstance)
                .findFirst()
                .map(source -> ((CorsConfigurationSource) source).getCorsConfiguration(request))
                .orElse(null);
        return configuration == null ? List.of() : List.of(new CorsFilter(any -> configuration));
    }

    /** Runs a filter with nothing behind it, and lets it do nothing to the response but set headers. */
    public static void runForHeaders(Filter filter, HttpServletRequest request, HttpServletResponse response)
            throws IOException, ServletException {
        filter.doFilter(request, new HeadersOnly(response), (unusedRequest, unusedResponse) -> {});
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
