package dev.ratelimit.spring.internal.web.request;

import dev.ratelimit.spring.internal.config.RuleRegistry;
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
import org.springframework.boot.web.servlet.FilterRegistrationBean;
import org.springframework.core.PriorityOrdered;
import org.springframework.http.MediaType;
import org.springframework.util.StringUtils;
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

    private BodyFilter(Supplier<RuleRegistry> registry, int maxFormBytes, Supplier<JsonBodies> json) {
        this.json = json;
        this.registry = registry;
        this.maxFormBytes = maxFormBytes;
    }

    public static FilterRegistrationBean<BodyFilter> registration(
            Supplier<RuleRegistry> registry, int maxFormBytes, Supplier<JsonBodies> json) {
        Registration registration = new Registration();
        registration.setFilter(new BodyFilter(registry, maxFormBytes, json));
        registration.setOrder(PriorityOrdered.HIGHEST_PRECEDENCE);
        registration.setDispatcherTypes(DispatcherType.REQUEST, DispatcherType.ASYNC, DispatcherType.ERROR);
        return registration;
    }

    @Override
    public void doFilter(ServletRequest servletRequest, ServletResponse response, FilterChain chain)
            throws IOException, ServletException {
        HttpServletRequest request = (HttpServletRequest) servletRequest;
        SharedBody body = null;
        if (request.getDispatcherType() != DispatcherType.REQUEST) {
            body = WebUtils.getNativeRequest(request, ReplayedRequest.class) == null ? SharedBody.of(request) : null;
        } else if (isFormPost(request) && registry.get().current().readsForm()) {
            body = new SharedBody(request, maxFormBytes);
        } else if (registry.get().current().readsJson() && JsonBodies.mayBeJson(request)) {
            body = new SharedBody(request, json.get());
        }
        chain.doFilter(body == null ? request : new ReplayedRequest(request, response, body), response);
    }

    private static boolean isFormPost(HttpServletRequest request) {
        return request.getMethod().equals("POST")
                && StringUtils.startsWithIgnoreCase(
                        request.getContentType(), MediaType.APPLICATION_FORM_URLENCODED_VALUE);
    }
}
