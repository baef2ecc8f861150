package dev.ratelimit.spring.internal.web.flow;

import dev.ratelimit.RateLimitExceededException;
import dev.ratelimit.spring.internal.config.RulesInForce;
import dev.ratelimit.spring.internal.web.request.FormRequest;
import dev.ratelimit.spring.internal.web.response.Rejections;
import dev.ratelimit.spring.internal.web.response.WatchedResponse;
import jakarta.servlet.DispatcherType;
import jakarta.servlet.Filter;
import jakarta.servlet.FilterChain;
import jakarta.servlet.ServletException;
import jakarta.servlet.ServletRequest;
import jakarta.servlet.ServletResponse;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletResponse;
import java.io.IOException;
import java.util.function.Supplier;
import org.springframework.http.HttpHeaders;
import org.springframework.web.cors.CorsUtils;

/** Runs just before Spring Security: decides the rules that need no user, and sees how the request ends. */
public final class FirstFilter implements Filter {

    private final Supplier<Enforcer> enforcer;

    public FirstFilter(Supplier<Enforcer> enforcer) {
        this.enforcer = enforcer;
    }

    @Override
    public void doFilter(ServletRequest servletRequest, ServletResponse servletResponse, FilterChain chain)
            throws IOException, ServletException {
        HttpServletRequest request = (HttpServletRequest) servletRequest;
        HttpServletResponse response = (HttpServletResponse) servletResponse;
        Enforcer shared = enforcer.get();
        RulesInForce rules = shared.registry().current();
        if (request.getDispatcherType() != DispatcherType.REQUEST) {
            // Some servers clear the headers on the way to the error page.
            Exchange exchange = Exchange.of(request);
            if (exchange != null) {
                exchange.describe(response);
            }
            chain.doFilter(request, response);
        } else if (rules.isEmpty() || isPreflight(request)) {
            proceed(request, response, chain);
        } else if (rules.readsForm() && FormRequest.isFormPost(request)) {
            limit(shared, rules, new FormRequest(request, shared.options().maxFormBytes()), response, chain);
        } else {
            limit(shared, rules, request, response, chain);
        }
    }

    /** A browser's preflight never has credentials, and one that did could try passwords for free. */
    public static boolean isPreflight(HttpServletRequest request) {
        return CorsUtils.isPreFlightRequest(request) && request.getHeader(HttpHeaders.AUTHORIZATION) == null;
    }

    private void limit(
            Enforcer shared,
            RulesInForce rules,
            HttpServletRequest request,
            HttpServletResponse response,
            FilterChain chain)
            throws IOException, ServletException {
        Exchange exchange = new Exchange(shared, rules, request);
        boolean threw = true;
        try {
            if (exchange.passesRules(shared.options().firstStage(), request, response)) {
                proceed(
                        request,
                        rules.countsOutcomes()
                                ? new WatchedResponse(response, status -> exchange.beforeSending(request, status))
                                : response,
                        chain);
            }
            threw = false;
        } finally {
            exchange.leave(request, response, threw);
        }
    }

    private void proceed(HttpServletRequest request, HttpServletResponse response, FilterChain chain)
            throws IOException, ServletException {
        try {
            chain.doFilter(request, response);
        } catch (ServletException | RuntimeException e) {
            RateLimitExceededException exceeded = Rejections.thrownIn(e);
            if (exceeded == null || response.isCommitted()) {
                throw e;
            }
            enforcer.get().rejections().send(request, response, exceeded.decision());
        }
    }
}
