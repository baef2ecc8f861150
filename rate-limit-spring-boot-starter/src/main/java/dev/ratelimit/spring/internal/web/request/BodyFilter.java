package dev.ratelimit.spring.internal.web.request;

import dev.ratelimit.spring.internal.config.RuleRegistry;
import dev.ratelimit.spring.internal.config.RulesInForce;
import dev.ratelimit.spring.internal.web.json.JsonBodies;
import jakarta.servlet.DispatcherType;
import jakarta.servlet.Filter;
import jakarta.servlet.FilterChain;
import jakarta.servlet.ServletException;
import jakarta.servlet.ServletRequest;
import jakarta.servlet.ServletResponse;
import jakarta.servlet.http.HttpServletRequest;
import java.io.IOException;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.springframework.boot.web.servlet.FilterRegistrationBean;
import org.springframework.core.PriorityOrdered;
import org.springframework.web.util.WebUtils;

/**
 * Lets rules read a body without taking it from the application. It reads nothing itself, and precedes every other
 * filter so that their wrappers, and whoever keeps the request, build on the replayed one.
 */
public final class BodyFilter implements Filter {

    /** Wins a tie with an application's filter of the highest precedence. */
    private static final class Registration extends FilterRegistrationBean<BodyFilter> implements PriorityOrdered {}

    private final Supplier<RuleRegistry> registry;
    private final int maxFormBytes;
    private final Supplier<JsonBodies> json;
    private final Supplier<BodyBudget> budget;
    private final BodyReaders readers;

    private BodyFilter(
            Supplier<RuleRegistry> registry, int maxFormBytes, Supplier<JsonBodies> json, Supplier<BodyBudget> budget) {
        this.json = json;
        this.registry = registry;
        this.maxFormBytes = maxFormBytes;
        this.budget = budget;
        this.readers = new BodyReaders(() -> registry.get().current());
    }

    public static FilterRegistrationBean<BodyFilter> registration(
            Supplier<RuleRegistry> registry, int maxFormBytes, Supplier<JsonBodies> json, Supplier<BodyBudget> budget) {
        Registration registration = new Registration();
        registration.setFilter(new BodyFilter(registry, maxFormBytes, json, budget));
        registration.setOrder(PriorityOrdered.HIGHEST_PRECEDENCE);
        registration.setDispatcherTypes(DispatcherType.REQUEST, DispatcherType.ASYNC, DispatcherType.ERROR);
        return registration;
    }

    @Override
    public void doFilter(ServletRequest servletRequest, ServletResponse response, FilterChain chain)
            throws IOException, ServletException {
        HttpServletRequest request = (HttpServletRequest) servletRequest;
        boolean first = request.getDispatcherType() == DispatcherType.REQUEST;
        BodyShare share = first ? newShare(request) : BodyShare.of(request);
        if (share == null) {
            chain.doFilter(request, response);
            return;
        }
        SharedBody body = first ? newBody(request, share) : bodyToReplayAgain(request);
        share.enter();
        boolean threw = true;
        try {
            chain.doFilter(body == null ? request : new ReplayedRequest(request, response, body), response);
            threw = false;
        } finally {
            share.leave(request, threw);
        }
    }

    /** Even a form that the server or Spring parses has a share, for the keys that are made of its fields. */
    private @Nullable BodyShare newShare(HttpServletRequest request) {
        RulesInForce rules = registry.get().current();
        return (rules.readsForm() && BodyKinds.hasFields(request)) || isReadAsBytes(request, rules)
                ? new BodyShare(budget.get(), request)
                : null;
    }

    private @Nullable SharedBody newBody(HttpServletRequest request, BodyShare share) {
        RulesInForce rules = registry.get().current();
        boolean form = BodyKinds.isFormPost(request);
        if (!(form && rules.readsForm()) && !isReadAsBytes(request, rules)) {
            return null;
        }
        JsonBodies bodies = json.get();
        return new SharedBody(
                request,
                form,
                form ? maxFormBytes : bodies.maxBytes(),
                rules.readsJson() ? bodies : null,
                share,
                readers);
    }

    private static @Nullable SharedBody bodyToReplayAgain(HttpServletRequest request) {
        return WebUtils.getNativeRequest(request, ReplayedRequest.class) == null ? SharedBody.of(request) : null;
    }

    /** The declared type is only the client's word, and a login filter may parse the body as JSON whatever it says. */
    private static boolean isReadAsBytes(HttpServletRequest request, RulesInForce rules) {
        return (rules.readsJson() || rules.asksBeans()) && BodyKinds.mayHaveBody(request);
    }
}
