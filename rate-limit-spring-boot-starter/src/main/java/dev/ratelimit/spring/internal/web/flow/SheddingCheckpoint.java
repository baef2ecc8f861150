package dev.ratelimit.spring.internal.web.flow;

import dev.ratelimit.spring.internal.annotation.AnnotationRules;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletResponse;
import java.io.IOException;
import java.lang.reflect.Method;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Predicate;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.springframework.beans.factory.ListableBeanFactory;
import org.springframework.util.function.SingletonSupplier;
import org.springframework.web.method.HandlerMethod;
import org.springframework.web.servlet.HandlerInterceptor;
import org.springframework.web.servlet.HandlerMapping;
import org.springframework.web.servlet.function.HandlerFunction;
import org.springframework.web.servlet.function.support.RouterFunctionMapping;
import org.springframework.web.servlet.handler.AbstractHandlerMapping;
import org.springframework.web.servlet.mvc.method.RequestMappingInfoHandlerMapping;

/**
 * Asks the load shedder before a handler runs. That should come after the application's interceptors, one of which may name the
 * user. But only the mappings that Spring MVC configures itself can be given a last interceptor, so there are two of these: one
 * that every mapping runs early, and the last one, to which it leaves the handlers that it can.
 */
public final class SheddingCheckpoint implements HandlerInterceptor {
    private final Supplier<Exchanges> exchanges;
    private final boolean last;
    private final Supplier<Predicate<Object>> leftToLast;

    public SheddingCheckpoint(Supplier<Exchanges> exchanges, ListableBeanFactory beans, boolean last) {
        this.exchanges = exchanges;
        this.last = last;
        this.leftToLast = SingletonSupplier.of(() -> handlersThatMeetTheLast(beans));
    }

    private static Predicate<Object> handlersThatMeetTheLast(ListableBeanFactory beans) {
        List<AbstractHandlerMapping> mappings = beans.getBeanProvider(AbstractHandlerMapping.class).stream()
                .filter(mapping -> Stream.ofNullable(mapping.getAdaptedInterceptors())
                        .flatMap(Stream::of)
                        .anyMatch(one -> one instanceof SheddingCheckpoint checkpoint && checkpoint.last))
                .toList();
        Set<Method> methods = new HashSet<>();
        for (AbstractHandlerMapping mapping : mappings) {
            if (mapping instanceof RequestMappingInfoHandlerMapping annotated) {
                annotated.getHandlerMethods().values().forEach(handler -> methods.add(handler.getMethod()));
            }
        }
        boolean functions = mappings.stream().anyMatch(RouterFunctionMapping.class::isInstance);
        return handler -> handler instanceof HandlerMethod method
                ? methods.contains(method.getMethod())
                : functions && handler instanceof HandlerFunction;
    }

    @Override
    public boolean preHandle(HttpServletRequest request, HttpServletResponse response, Object handler)
            throws IOException {
        Exchange exchange = exchanges.get().shedding() == null ? null : Exchange.of(request);
        if (exchange == null || (!last && leftToLast.get().test(handler))) {
            return true;
        }
        if (handler instanceof HandlerMethod method) {
            AnnotationRules annotations = exchanges.get().registry().current().annotations();
            return exchange.passesShedding(
                    method.getMethod(), annotations.isEmpty() ? List.of() : annotations.of(method), request, response);
        }
        // Other handlers are given the client's own path for a pattern, so only a function's may name a route.
        Object pattern = handler instanceof HandlerFunction
                ? request.getAttribute(HandlerMapping.BEST_MATCHING_PATTERN_ATTRIBUTE)
                : null;
        return exchange.passesShedding(
                List.of(handler.getClass(), String.valueOf(pattern)), List.of(), request, response);
    }
}
