package dev.ratelimit.spring.internal.web.flow;

import dev.ratelimit.internal.charge.Facts.Milestone;
import dev.ratelimit.internal.match.Matches;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.spring.internal.config.RulesInForce;
import jakarta.servlet.DispatcherType;
import jakarta.servlet.RequestDispatcher;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletResponse;
import java.io.IOException;
import java.util.List;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.springframework.web.context.request.async.WebAsyncUtils;
import org.springframework.web.method.HandlerMethod;
import org.springframework.web.servlet.HandlerInterceptor;
import org.springframework.web.servlet.function.HandlerFunction;

/** Runs before each handler: decides the rules that a forward to it adds, and then its annotations. */
public final class HandlerCheckpoint implements HandlerInterceptor {

    /** Marks a request that met no filter, so that it must be ended here. */
    private static final String UNFILTERED = HandlerCheckpoint.class.getName() + ".unfiltered";

    private final Supplier<Exchanges> exchanges;

    public HandlerCheckpoint(Supplier<Exchanges> exchanges) {
        this.exchanges = exchanges;
    }

    @Override
    public boolean preHandle(HttpServletRequest request, HttpServletResponse response, Object handler)
            throws IOException {
        return request.getDispatcherType() == DispatcherType.ERROR
                || carriesResult(request)
                || (passesRules(request, response, handler) && passesAnnotations(request, response, handler));
    }

    /** An asynchronous dispatch that carries a result does not run the handler again. */
    private static boolean carriesResult(HttpServletRequest request) {
        return request.getDispatcherType() == DispatcherType.ASYNC
                && WebAsyncUtils.getAsyncManager(request).hasConcurrentResult();
    }

    private static boolean passesRules(HttpServletRequest request, HttpServletResponse response, Object handler)
            throws IOException {
        Exchange exchange = Exchange.of(request);
        if (exchange == null) {
            return true;
        }
        boolean moved;
        if (request.getDispatcherType() == DispatcherType.REQUEST) {
            // A filter may have rewritten the path since rules were lifted for the handler that it seemed to have.
            moved = exchange.view.wasExemptedForAnotherThan(handler);
        } else {
            exchange.learn(facts -> facts.with(Milestone.HANDLER_STARTED));
            moved = (handler instanceof HandlerMethod || handler instanceof HandlerFunction)
                    && request.getAttribute(RequestDispatcher.ERROR_STATUS_CODE) == null;
        }
        return !moved || exchange.passes(Matches::withForward, request, response);
    }

    private boolean passesAnnotations(HttpServletRequest request, HttpServletResponse response, Object handler)
            throws IOException {
        RulesInForce rules = exchanges.get().registry().current();
        if (rules.annotations().isEmpty() || !(handler instanceof HandlerMethod method)) {
            return true;
        }
        List<CompiledRule> annotations = rules.annotations().of(method);
        if (annotations.isEmpty() || rules.exemptions().of(method).excluded()) {
            return true;
        }
        Exchange exchange = Exchange.of(request);
        if (exchange == null) {
            exchange = exchanges.get().startWithoutRules(request, rules);
            request.setAttribute(UNFILTERED, exchange);
        }
        List<CompiledRule> due = ServletCalls.defer(method, annotations, exchange, request, response);
        return exchange.passes(matches -> matches.withAnnotations(due), request, response);
    }

    @Override
    public void afterCompletion(
            HttpServletRequest request, HttpServletResponse response, Object handler, @Nullable Exception failure) {
        if (request.getAttribute(UNFILTERED) instanceof Exchange exchange) {
            request.removeAttribute(UNFILTERED);
            exchange.ending.leave(request, response, failure != null);
        }
    }
}
