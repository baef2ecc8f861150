package dev.ratelimit.spring.autoconfigure;

import dev.ratelimit.spring.internal.web.flow.FirstFilter;
import dev.ratelimit.spring.internal.web.request.ExcludedRequests;
import jakarta.servlet.Filter;
import java.util.Objects;
import org.springframework.boot.actuate.autoconfigure.web.ManagementContextConfiguration;
import org.springframework.boot.actuate.autoconfigure.web.ManagementContextType;
import org.springframework.boot.autoconfigure.condition.ConditionalOnBean;
import org.springframework.boot.web.servlet.FilterRegistrationBean;
import org.springframework.context.annotation.Bean;

/** Treats a separate management port as an excluded path, since Spring Security checks the same passwords there. */
@ManagementContextConfiguration(value = ManagementContextType.CHILD, proxyBeanMethods = false)
@ConditionalOnBean(name = "rateLimitFirstFilter")
class ManagementPortConfiguration {

    @Bean
    FilterRegistrationBean<Filter> rateLimitManagementFilter(FilterRegistrationBean<FirstFilter> main) {
        FirstFilter first = Objects.requireNonNull(main.getFilter());
        FilterRegistrationBean<Filter> registration = new FilterRegistrationBean<>((request, response, chain) -> {
            ExcludedRequests.mark(request);
            first.doFilter(request, response, chain);
        });
        registration.setOrder(main.getOrder());
        return registration;
    }
}
