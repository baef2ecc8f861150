package dev.ratelimit.spring.internal.web.flow;

import dev.ratelimit.spring.internal.compat.RefusalTraces;
import jakarta.servlet.RequestDispatcher;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletResponse;
import org.jspecify.annotations.Nullable;
import org.springframework.core.Ordered;
import org.springframework.web.method.HandlerMethod;
import org.springframework.web.servlet.AsyncHandlerInterceptor;
import org.springframework.web.servlet.DispatcherServlet;
import org.springframework.web.servlet.HandlerExceptionResolver;
import org.springframework.web.servlet.ModelAndView;

/**
 * Notices that an interceptor or method security turned a request away before its handler ran. The status cannot tell:
 * a handler's own 403 may answer a wrong code or password, which must stay charged.
 */
public final class Refusals implements AsyncHandlerInterceptor, HandlerExceptionResolver, Ordered {

    @Override
    public boolean preHandle(HttpServletRequest request, HttpServletResponse response, Object handler) {
        Exchange exchange = Exchange.of(request);
        if (exchange != null) {
            exchange.ending.progress.dispatch();
        }
        return true;
    }

    @Override
    public void postHandle(
            HttpServletRequest request, HttpServletResponse response, Object handler, @Nullable ModelAndView view) {
        endApproach(request);
    }

    @Override
    public void afterConcurrentHandlingStarted(
            HttpServletRequest request, HttpServletResponse response, Object handler) {
        endApproach(request);
    }

    /** Only looks, and leaves the exception to the application. */
    @Override
    public @Nullable ModelAndView resolveException(
            HttpServletRequest request, HttpServletResponse response, @Nullable Object handler, Exception failure) {
        Exchange exchange = endApproach(request);
        if (exchange != null
                && handler instanceof HandlerMethod method
                && RefusalTraces.thrownBefore(method, failure)) {
            exchange.ending.callerRefused(request);
        }
        return null;
    }

    /** With neither a result nor an exception, an interceptor has returned false. */
    @Override
    public void afterCompletion(
            HttpServletRequest request, HttpServletResponse response, Object handler, @Nullable Exception failure) {
        Exchange exchange = endApproach(request);
        if (exchange != null
                && failure == null
                && request.getAttribute(DispatcherServlet.EXCEPTION_ATTRIBUTE) == null
                && request.getAttribute(RequestDispatcher.ERROR_EXCEPTION) == null) {
            exchange.ending.callerRefused(request);
        }
    }

    private static @Nullable Exchange endApproach(HttpServletRequest request) {
        Exchange exchange = Exchange.of(request);
        return exchange != null && exchange.ending.progress.end() && exchange.ending.awaitsOutcome() ? exchange : null;
    }

    @Override
    public int getOrder() {
        return HIGHEST_PRECEDENCE;
    }
}
