package dev.ratelimit.spring.internal.web.flow;

import dev.ratelimit.spring.internal.compat.CorsFilters;
import dev.ratelimit.spring.internal.web.deny.DenyFilter;
import dev.ratelimit.spring.internal.web.request.BodyFilter;
import dev.ratelimit.spring.internal.web.response.CorsHeaders;
import jakarta.servlet.Filter;
import jakarta.servlet.http.HttpServletRequest;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import org.springframework.beans.factory.ListableBeanFactory;
import org.springframework.boot.web.servlet.AbstractFilterRegistrationBean;
import org.springframework.boot.web.servlet.FilterRegistrationBean;
import org.springframework.boot.web.servlet.ServletContextInitializerBeans;
import org.springframework.util.PatternMatchUtils;
import org.springframework.web.filter.DelegatingFilterProxy;

/** What the application's servlet filters mean for rate limiting. */
public final class ApplicationFilters implements CorsHeaders.Finder {

    private record Mapped(Filter filter, Collection<String> urlPatterns) {

        boolean appliesTo(String path) {
            return urlPatterns.isEmpty()
                    || urlPatterns.stream()
                            .anyMatch(pattern ->
                                    PatternMatchUtils.simpleMatch(pattern, path) || pattern.equals(path + "/*"));
        }
    }

    private final List<Mapped> corsFilters = new ArrayList<>();
    private boolean mayAuthenticate;
    private boolean mayAuthenticateLate;

    public ApplicationFilters(ListableBeanFactory beans) {
        boolean late = false;
        for (Object initializer : new ServletContextInitializerBeans(beans)) {
            if (initializer instanceof FilterRegistrationBean<?> registration && registration.getFilter() != null) {
                Filter filter = registration.getFilter();
                mayAuthenticate |= !isPlumbing(filter);
                mayAuthenticateLate |= late && !isPlumbing(filter);
                late |= filter instanceof LastFilter;
                if (registration.isEnabled()
                        && (CorsFilters.isCors(filter) || CorsFilters.isNamedForCors(registration))) {
                    corsFilters.add(new Mapped(filter, registration.getUrlPatterns()));
                }
            } else if (initializer instanceof AbstractFilterRegistrationBean) {
                mayAuthenticate = true;
                mayAuthenticateLate |= late;
            }
        }
    }

    private static boolean isPlumbing(Filter filter) {
        String type = filter.getClass().getName();
        return !(filter instanceof DelegatingFilterProxy)
                && (type.startsWith("org.springframework.web.")
                        || type.startsWith("org.springframework.boot.")
                        || filter instanceof BodyFilter
                        || filter instanceof DenyFilter
                        || filter instanceof FirstFilter
                        || filter instanceof LastFilter
                        || filter instanceof LateUserFilter);
    }

    /** Tells whether Spring Security, or a filter of the application's own, could learn who the user is. */
    public boolean mayAuthenticate() {
        return mayAuthenticate;
    }

    /** Tells whether such a filter follows {@link LastFilter}, as a library's of the lowest precedence can. */
    boolean mayAuthenticateLate() {
        return mayAuthenticateLate;
    }

    @Override
    public List<Filter> apply(HttpServletRequest request) {
        String path = request.getServletPath() + (request.getPathInfo() == null ? "" : request.getPathInfo());
        return corsFilters.stream()
                .filter(mapped -> mapped.appliesTo(path))
                .map(Mapped::filter)
                .toList();
    }
}
