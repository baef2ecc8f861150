package dev.ratelimit.spring.internal.web.flow;

import jakarta.servlet.RequestDispatcher;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletResponse;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.springframework.core.Ordered;
import org.springframework.web.method.HandlerMethod;
import org.springframework.web.servlet.AsyncHandlerInterceptor;
import org.springframework.web.servlet.DispatcherServlet;
import org.springframework.web.servlet.HandlerExceptionResolver;
import org.springframework.web.servlet.HandlerExecutionChain;
import org.springframework.web.servlet.ModelAndView;

/**
 * Notices that an interceptor or method security turned a request away before its handler ran. The status cannot tell:
 * a handler's own 403 may answer a guess, which must stay charged.
 */
public final class Refusals implements AsyncHandlerInterceptor, HandlerExceptionResolver, Ordered {

    private static final Set<String> METHOD_SECURITY = Set.of(
            "org.springframework.security.authorization.method.AuthorizationManagerBeforeMethodInterceptor#attemptAuthorization",
            "org.springframework.security.access.intercept.AbstractSecurityInterceptor#beforeInvocation");

    @Override
    public boolean preHandle(HttpServletRequest request, HttpServletResponse response, Object handler) {
        Exchange exchange = Exchange.of(request);
        if (exchange != null) {
            exchange.progress().dispatch();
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
        if (exchange != null && handler instanceof HandlerMethod method && thrownBefore(method, failure)) {
            exchange.refused(request);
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
            exchange.refused(request);
        }
    }

    private static @Nullable Exchange endApproach(HttpServletRequest request) {
        Exchange exchange = Exchange.of(request);
        return exchange != null && exchange.progress().end() && exchange.awaitsOutcome() ? exchange : null;
    }

    /** Only the stack tells a check around the handler from the same check on a service that the handler calls. */
    private static boolean thrownBefore(HandlerMethod handler, Exception failure) {
        String owner = handler.getMethod().getDeclaringClass().getName();
        boolean checked = false;
        for (StackTraceElement frame : failure.getStackTrace()) {
            String type = frame.getClassName();
            String method = frame.getMethodName();
            if (type.equals(HandlerExecutionChain.class.getName())) {
                return method.equals("applyPreHandle");
            } else if (type.equals(DispatcherServlet.class.getName())) {
                return checked;
            } else if (type.equals(owner) || (checked && method.equals("invokeJoinpoint"))) {
                return false;
            }
            checked |= METHOD_SECURITY.contains(type + "#" + method);
        }
        return false;
    }

    @Override
    public int getOrder() {
        return HIGHEST_PRECEDENCE;
    }
}
