package dev.ratelimit.spring.internal.web.flow;

import jakarta.servlet.Filter;
import jakarta.servlet.FilterChain;
import jakarta.servlet.ServletException;
import jakarta.servlet.ServletRequest;
import jakarta.servlet.ServletResponse;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletResponse;
import java.io.IOException;
import java.util.function.Supplier;

/**
 * Moves a request's charges to a user whom a filter named after {@link LastFilter}. They cannot simply wait until here:
 * that filter also refuses wrong credentials, and those attempts would then not be limited.
 */
public final class LateUserFilter implements Filter {

    private final Supplier<ApplicationFilters> filters;

    public LateUserFilter(Supplier<ApplicationFilters> filters) {
        this.filters = filters;
    }

    @Override
    public void doFilter(ServletRequest request, ServletResponse response, FilterChain chain)
            throws IOException, ServletException {
        Exchange exchange = Exchange.of(request);
        HttpServletRequest http = (HttpServletRequest) request;
        HttpServletResponse answer = (HttpServletResponse) response;
        if (exchange == null
                || ((!filters.get().mayAuthenticateLate() || exchange.passesAfterLateLogin(http, answer))
                        && exchange.passesSheddingBeforeServlet(http, answer))) {
            chain.doFilter(request, response);
        }
    }
}
