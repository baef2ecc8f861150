package dev.ratelimit.spring.internal.web.flow;

import jakarta.servlet.DispatcherType;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletResponse;
import java.io.IOException;
import java.util.Objects;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.springframework.beans.factory.ListableBeanFactory;
import org.springframework.util.function.SingletonSupplier;
import org.springframework.web.servlet.HandlerInterceptor;
import org.springframework.web.servlet.handler.AbstractHandlerMapping;
import org.springframework.web.servlet.handler.MappedInterceptor;

/** Does for the application's interceptors what {@link LateUserFilter} does for filters. */
public final class LateUserInterceptor implements HandlerInterceptor {

    private final Supplier<Boolean> needed;

    public LateUserInterceptor(ListableBeanFactory beans) {
        this.needed = SingletonSupplier.of(() -> beans.getBeanProvider(AbstractHandlerMapping.class).stream()
                .map(AbstractHandlerMapping::getAdaptedInterceptors)
                .filter(Objects::nonNull)
                .flatMap(Stream::of)
                .anyMatch(LateUserInterceptor::mayAuthenticate));
    }

    private static boolean mayAuthenticate(HandlerInterceptor interceptor) {
        if (interceptor instanceof MappedInterceptor mapped) {
            return mayAuthenticate(mapped.getInterceptor());
        }
        String type = interceptor.getClass().getName();
        return !(interceptor instanceof LateUserInterceptor
                        || interceptor instanceof HandlerCheckpoint
                        || interceptor instanceof Refusals
                        || interceptor instanceof SheddingCheckpoint)
                && (!type.startsWith("org.springframework.") || type.endsWith("Adapter"));
    }

    @Override
    public boolean preHandle(HttpServletRequest request, HttpServletResponse response, Object handler)
            throws IOException {
        Exchange exchange =
                request.getDispatcherType() == DispatcherType.REQUEST && needed.get() ? Exchange.of(request) : null;
        return exchange == null || exchange.passesAfterLateLogin(request, response);
    }
}
