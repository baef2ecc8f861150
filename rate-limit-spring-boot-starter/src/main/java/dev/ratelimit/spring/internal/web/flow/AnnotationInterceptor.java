package dev.ratelimit.spring.internal.web.flow;

import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.spring.internal.config.RuleRegistry;
import dev.ratelimit.spring.internal.config.RulesInForce;
import jakarta.servlet.DispatcherType;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletResponse;
import java.io.IOException;
import java.util.List;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.springframework.web.context.request.async.WebAsyncUtils;
import org.springframework.web.method.HandlerMethod;
import org.springframework.web.servlet.HandlerInterceptor;

/** Decides a handler's annotations, just before it runs. */
public final class AnnotationInterceptor implements HandlerInterceptor {

    /** Marks a request that met no filter, as in a MockMvc test without them, so that it must be ended here. */
    private static final String UNFILTERED = AnnotationInterceptor.class.getName() + ".unfiltered";

    private final Supplier<RuleRegistry> registry;
    private final Supplier<Exchanges> exchanges;

    public AnnotationInterceptor(Supplier<RuleRegistry> registry, Supplier<Exchanges> exchanges) {
        this.registry = registry;
        this.exchanges = exchanges;
    }

    @Override
    public boolean preHandle(HttpServletRequest request, HttpServletResponse response, Object handler)
            throws IOException {
        RulesInForce rules = registry.get().current();
        if (rules.annotations().isEmpty()
                || !(handler instanceof HandlerMethod method)
                || request.getDispatcherType() == DispatcherType.ERROR
                || isResumed(request)) {
            return true;
        }
        List<CompiledRule> annotations = rules.annotations().of(method);
        if (annotations.isEmpty() || rules.exemptions().of(method).free()) {
            return true;
        }
        Exchange exchange = Exchange.of(request);
        if (exchange == null) {
            exchange = exchanges.get().start(rules, request);
            request.setAttribute(UNFILTERED, exchange);
        }
        return exchange.passesAnnotations(
                ServletCalls.defer(method, annotations, exchange, request, response), request, response);
    }

    /** An asynchronous dispatch that carries a result does not run the handler again. */
    private static boolean isResumed(HttpServletRequest request) {
        return request.getDispatcherType() == DispatcherType.ASYNC
                && WebAsyncUtils.getAsyncManager(request).hasConcurrentResult();
    }

    @Override
    public void afterCompletion(
            HttpServletRequest request, HttpServletResponse response, Object handler, @Nullable Exception failure) {
        if (request.getAttribute(UNFILTERED) instanceof Exchange exchange) {
            request.removeAttribute(UNFILTERED);
            exchange.leave(request, response, failure != null);
        }
    }
}
