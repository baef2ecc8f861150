package dev.ratelimit.spring.internal.web.flow;

import dev.ratelimit.internal.match.RequestView;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.template.Placeholder;
import dev.ratelimit.spring.internal.annotation.LimitedMethod;
import dev.ratelimit.spring.internal.annotation.ProxiedMethods;
import dev.ratelimit.spring.internal.config.RulesInForce;
import dev.ratelimit.spring.internal.method.CurrentRequest;
import dev.ratelimit.spring.internal.web.request.ServletRequestView;
import dev.ratelimit.spring.internal.web.response.AnsweredException;
import dev.ratelimit.spring.internal.web.response.Rejections;
import dev.ratelimit.spring.internal.web.response.WatchedResponse;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletResponse;
import java.io.IOException;
import java.lang.reflect.Method;
import java.util.List;
import java.util.function.Function;
import java.util.function.Supplier;
import org.apache.commons.logging.Log;
import org.apache.commons.logging.LogFactory;
import org.jspecify.annotations.Nullable;
import org.springframework.aop.framework.AopProxyUtils;
import org.springframework.web.context.request.RequestAttributes;
import org.springframework.web.context.request.RequestContextHolder;
import org.springframework.web.context.request.ServletRequestAttributes;
import org.springframework.web.method.HandlerMethod;

/** Joins a call through a proxy to the servlet request of its thread. */
public final class ServletCalls implements CurrentRequest {

    private static final Log LOG = LogFactory.getLog(ServletCalls.class);
    private static final String DEFERRED = ServletCalls.class.getName() + ".deferred";

    /** A handler's rules that wait for its arguments. */
    private record Deferred(
            Method handler,
            List<CompiledRule> rules,
            Exchange exchange,
            HttpServletRequest request,
            HttpServletResponse response) {}

    /** Stands in for them once they have rejected, so that a retry around the handler cannot run it after all. */
    private record Rejected(Method handler) {}

    private final Supplier<Exchanges> exchanges;

    public ServletCalls(Supplier<Exchanges> exchanges) {
        this.exchanges = exchanges;
    }

    /** Leaves the rules that read an argument to the handler's proxy, and returns the others. */
    static List<CompiledRule> defer(
            HandlerMethod handler,
            List<CompiledRule> rules,
            Exchange exchange,
            HttpServletRequest request,
            HttpServletResponse response) {
        if (rules.stream().noneMatch(LimitedMethod::readsArgument)) {
            return rules;
        }
        Method method = ProxiedMethods.implementation(
                AopProxyUtils.ultimateTargetClass(handler.getBean()), handler.getMethod());
        List<CompiledRule> later =
                rules.stream().filter(LimitedMethod::readsArgument).toList();
        request.setAttribute(DEFERRED, new Deferred(method, later, exchange, request, response));
        return rules.stream().filter(rule -> !later.contains(rule)).toList();
    }

    private static @Nullable HttpServletRequest request() {
        return RequestContextHolder.getRequestAttributes() instanceof ServletRequestAttributes current
                ? current.getRequest()
                : null;
    }

    @Override
    public boolean isPresent() {
        return request() != null && !hasEnded();
    }

    @Override
    public @Nullable RequestView view(RulesInForce rules, Function<Placeholder, @Nullable String> arguments) {
        HttpServletRequest request = request();
        if (request == null || hasEnded()) {
            return null;
        }
        ServletRequestView view =
                new ServletRequestView(request, exchanges.get().readers(), rules);
        view.useArguments(arguments);
        return view;
    }

    /** A task may have been handed the attributes of a request that the server has since recycled. */
    private static boolean hasEnded() {
        try {
            RequestContextHolder.currentRequestAttributes().getAttribute(DEFERRED, RequestAttributes.SCOPE_REQUEST);
            return false;
        } catch (IllegalStateException ended) {
            return true;
        }
    }

    @Override
    public boolean decideHandler(Method implementation, Function<Placeholder, @Nullable String> arguments) {
        HttpServletRequest request = request();
        if (request == null || hasEnded()) {
            return false;
        }
        if (request.getAttribute(DEFERRED) instanceof Deferred deferred
                && deferred.handler().equals(implementation)) {
            request.removeAttribute(DEFERRED);
            if (!passes(deferred, arguments)) {
                request.setAttribute(DEFERRED, new Rejected(implementation));
                WatchedResponse.keepBuffer(deferred.response(), Rejections.isIncluded(deferred.request()));
            }
        }
        if (request.getAttribute(DEFERRED) instanceof Rejected rejected
                && rejected.handler().equals(implementation)) {
            throw new AnsweredException();
        }
        return true;
    }

    private static boolean passes(Deferred deferred, Function<Placeholder, @Nullable String> arguments) {
        try {
            Exchange exchange = deferred.exchange();
            exchange.view.useArguments(arguments);
            return exchange.passes(
                    matches -> matches.withAnnotations(deferred.rules()), deferred.request(), deferred.response());
        } catch (IOException e) {
            LOG.debug("The client left before its rejection was sent", e);
            return false;
        }
    }
}
