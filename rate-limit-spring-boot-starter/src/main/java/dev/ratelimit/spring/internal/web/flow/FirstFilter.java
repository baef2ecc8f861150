package dev.ratelimit.spring.internal.web.flow;

import dev.ratelimit.RateLimitExceededException;
import dev.ratelimit.internal.template.Stage;
import dev.ratelimit.spring.internal.config.RuleRegistry;
import dev.ratelimit.spring.internal.config.RulesInForce;
import dev.ratelimit.spring.internal.web.response.EndingResponse;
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
import java.util.List;
import java.util.function.Supplier;
import java.util.stream.Stream;

/** Runs just before Spring Security: decides the rules that need no user, and sees how the request ends. */
public final class FirstFilter implements Filter {

    /**
     * What depends on the application.
     *
     * @param firstStage what is known at this filter: everything, where no later filter could find a user
     */
    public record Options(Stage firstStage) {

        /** Returns the stages of this filter and the last. */
        public List<Stage> stages() {
            return Stream.of(firstStage, Stage.AUTHENTICATED).distinct().toList();
        }
    }

    private final Supplier<RuleRegistry> registry;
    private final Supplier<Exchanges> exchanges;
    private final Supplier<Rejections> rejections;
    private final Supplier<Options> options;

    public FirstFilter(
            Supplier<RuleRegistry> registry,
            Supplier<Exchanges> exchanges,
            Supplier<Rejections> rejections,
            Supplier<Options> options) {
        this.registry = registry;
        this.exchanges = exchanges;
        this.rejections = rejections;
        this.options = options;
    }

    @Override
    public void doFilter(ServletRequest servletRequest, ServletResponse servletResponse, FilterChain chain)
            throws IOException, ServletException {
        HttpServletRequest request = (HttpServletRequest) servletRequest;
        HttpServletResponse response = (HttpServletResponse) servletResponse;
        RulesInForce rules = registry.get().current();
        if (request.getDispatcherType() != DispatcherType.REQUEST) {
            resume(request, response, chain);
        } else if (rules.isEmpty()) {
            proceed(request, response, chain);
        } else {
            limit(rules, request, response, chain);
        }
    }

    private static void resume(HttpServletRequest request, HttpServletResponse response, FilterChain chain)
            throws IOException, ServletException {
        Exchange exchange = Exchange.of(request);
        if (exchange == null) {
            chain.doFilter(request, response);
            return;
        }
        boolean errorPage = request.getDispatcherType() == DispatcherType.ERROR;
        if (errorPage) {
            // Some servers clear the headers on the way to it.
            exchange.describe(request, response);
        }
        boolean threw = true;
        try {
            chain.doFilter(request, errorPage ? exchange.watchHeaders(response) : response);
            threw = false;
        } finally {
            exchange.leaveAgain(request, response, threw);
        }
    }

    private void limit(RulesInForce rules, HttpServletRequest request, HttpServletResponse response, FilterChain chain)
            throws IOException, ServletException {
        Exchange exchange = exchanges.get().start(rules, request);
        boolean threw = true;
        try {
            if (exchange.passesRules(options.get().firstStage(), request, response)) {
                HttpServletResponse watched = exchange.watchHeaders(response);
                if (rules.takesPermits()) {
                    watched = new EndingResponse(request, watched, exchange);
                }
                proceed(
                        request,
                        rules.countsOutcomes() || exchange.mayGuess() ? exchange.watch(request, watched) : watched,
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
            rejections.get().send(request, response, exceeded.decision());
        }
    }
}
