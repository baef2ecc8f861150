package dev.ratelimit.spring.internal.web.flow;

import jakarta.servlet.DispatcherType;
import jakarta.servlet.RequestDispatcher;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletResponse;
import java.io.IOException;
import org.springframework.web.context.request.async.WebAsyncUtils;
import org.springframework.web.method.HandlerMethod;
import org.springframework.web.servlet.HandlerInterceptor;
import org.springframework.web.servlet.function.HandlerFunction;

/** Decides the rules for a handler that a request reaches by a forward, an include or an asynchronous dispatch. */
public final class ForwardInterceptor implements HandlerInterceptor {

    @Override
    public boolean preHandle(HttpServletRequest request, HttpServletResponse response, Object handler)
            throws IOException {
        DispatcherType type = request.getDispatcherType();
        Exchange exchange = Exchange.of(request);
        if (type == DispatcherType.REQUEST) {
            return exchange == null || exchange.passesAt(handler, request, response);
        }
        if (type == DispatcherType.ERROR
                || !(handler instanceof HandlerMethod || handler instanceof HandlerFunction)
                || request.getAttribute(RequestDispatcher.ERROR_STATUS_CODE) != null
                || (type == DispatcherType.ASYNC
                        && WebAsyncUtils.getAsyncManager(request).hasConcurrentResult())) {
            return true;
        }
        return exchange == null || exchange.passesForward(request, response);
    }
}
