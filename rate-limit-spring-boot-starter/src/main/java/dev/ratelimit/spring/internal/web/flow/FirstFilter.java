package dev.ratelimit.spring.internal.web.flow;

import dev.ratelimit.RateLimitExceededException;
import dev.ratelimit.spring.internal.web.response.Rejections;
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

/** Runs just before Spring Security: decides the rules that need no user, and sees how each dispatch ends. */
public final class FirstFilter implements Filter {

    private final Supplier<Exchanges> exchanges;

    public FirstFilter(Supplier<Exchanges> exchanges) {
        this.exchanges = exchanges;
    }

    @Override
    public void doFilter(ServletRequest servletRequest, ServletResponse servletResponse, FilterChain chain)
            throws IOException, ServletException {
        HttpServletRequest request = (HttpServletRequest) servletRequest;
        HttpServletResponse response = (HttpServletResponse) servletResponse;
        boolean isNew = request.getDispatcherType() == DispatcherType.REQUEST;
        Exchange exchange = isNew ? exchanges.get().start(request) : Exchange.of(request);
        if (exchange == null) {
            proceed(request, response, chain);
            return;
        }
        boolean threw = true;
        try {
            if (exchange.passesFirstFilter(request, response)) {
                proceed(exchange.watch(request), exchange.watch(request, response), chain);
            }
            threw = false;
        } finally {
            exchange.leave(request, response, threw);
        }
    }

    /** A rejection that a later filter or a servlet throws gets the usual answer. */
    private void proceed(HttpServletRequest request, HttpServletResponse response, FilterChain chain)
            throws IOException, ServletException {
        try {
            chain.doFilter(request, response);
        } catch (ServletException | RuntimeException e) {
            RateLimitExceededException exceeded = Rejections.thrownIn(e);
            if (exceeded == null || response.isCommitted()) {
                throw e;
            }
            exchanges.get().rejections().send(request, response, exceeded.decision());
        }
    }
}
