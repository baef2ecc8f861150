package dev.ratelimit.spring.internal.api;

import dev.ratelimit.internal.event.LogThrottle;
import dev.ratelimit.internal.text.Text;
import jakarta.servlet.FilterChain;
import jakarta.servlet.http.HttpFilter;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletResponse;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import org.apache.commons.logging.Log;
import org.apache.commons.logging.LogFactory;
import org.springframework.web.filter.ServerHttpObservationFilter;

/**
 * Answers the service's routes. It is a filter rather than a controller so that the host application's message
 * converters, exception handlers, CORS settings and security rules cannot change what callers get.
 */
final class ApiFilter extends HttpFilter {

    private static final long serialVersionUID = 1;
    private static final Log LOG = LogFactory.getLog(ApiFilter.class);

    private final String basePath;
    private final transient Gate gate;
    private final transient KeyService service;
    private final transient LogThrottle faults = new LogThrottle(Duration.ofSeconds(10));

    ApiFilter(String basePath, Gate gate, KeyService service) {
        this.basePath = basePath;
        this.gate = gate;
        this.service = service;
    }

    @Override
    protected void doFilter(HttpServletRequest request, HttpServletResponse response, FilterChain chain)
            throws IOException {
        try {
            serve(request, response);
        } catch (ApiException e) {
            e.reply().sendTo(response);
        }
    }

    private void serve(HttpServletRequest request, HttpServletResponse response) throws IOException {
        // The path as it was sent: the server's own reading drops ";b" from "a;b", which would charge the key "a".
        String prefix = request.getContextPath() + basePath;
        String uri = request.getRequestURI();
        String path = uri.startsWith(prefix) ? uri.substring(prefix.length()) : "";
        List<ApiRoute> routes = ApiRoute.at(path);
        if (routes.isEmpty() || !routes.get(0).isPublic()) {
            gate.admit(request);
        }
        if (routes.isEmpty()) {
            throw new ApiException(ApiError.NOT_FOUND, "The service has no route " + Text.printable(uri));
        }
        ServerHttpObservationFilter.findObservationContext(request)
                .ifPresent(context ->
                        context.setPathPattern(basePath + routes.get(0).path()));
        ApiRoute route = routes.stream()
                .filter(candidate -> candidate.answers(request.getMethod()))
                .findFirst()
                .orElse(null);
        if (route == null) {
            wrongMethod(routes).sendTo(response);
        } else if (route.takesBody()) {
            BodyReader.read(request, response, body -> orError(() -> answer(route, path, body)));
        } else {
            orError(() -> answer(route, path, new byte[0])).sendTo(response);
        }
    }

    private Reply answer(ApiRoute route, String path, byte[] body) {
        return switch (route) {
            case HEALTH -> service.health();
            case READY -> service.ready();
            case CONFIGURE -> service.configure(ApiKey.in(path), body);
            case READ -> service.read(ApiKey.in(path));
            case DELETE -> service.delete(ApiKey.in(path));
            case CHECK -> service.check(ApiKey.in(path), body);
        };
    }

    private Reply orError(Supplier<Reply> answer) {
        try {
            return answer.get();
        } catch (ApiException e) {
            return e.reply();
        } catch (RuntimeException e) {
            if (faults.tryAcquire()) {
                LOG.error("The HTTP service failed to answer a request" + faults.suppressedNote(), e);
            }
            return ApiError.INTERNAL_ERROR.reply("The service failed; its log has the cause");
        }
    }

    private static Reply wrongMethod(List<ApiRoute> routes) {
        String allowed = routes.stream().map(ApiRoute::method).collect(Collectors.joining(", "));
        return ApiError.METHOD_NOT_ALLOWED
                .reply(routes.get(0).path() + " takes " + allowed)
                .header("Allow", allowed);
    }
}
