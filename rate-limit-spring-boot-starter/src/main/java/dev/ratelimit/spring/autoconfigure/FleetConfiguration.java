package dev.ratelimit.spring.autoconfigure;

import dev.ratelimit.RateLimiter;
import dev.ratelimit.internal.fleet.Fleet;
import dev.ratelimit.internal.limiter.Limiter;
import dev.ratelimit.spring.internal.aot.ConditionalOnSwitches;
import dev.ratelimit.spring.internal.aot.Switch;
import dev.ratelimit.spring.internal.metrics.RequestSpans;
import dev.ratelimit.spring.internal.web.deny.Denials;
import dev.ratelimit.spring.internal.web.deny.DenyFilter;
import dev.ratelimit.spring.internal.web.flow.Exchanges;
import dev.ratelimit.spring.internal.web.response.Verdicts;
import dev.ratelimit.spring.internal.web.route.Routes;
import java.util.function.Supplier;
import org.springframework.beans.factory.ObjectProvider;
import org.springframework.beans.factory.SmartInitializingSingleton;
import org.springframework.boot.autoconfigure.condition.ConditionalOnWebApplication;
import org.springframework.boot.web.servlet.FilterRegistrationBean;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Configuration;
import org.springframework.core.env.Environment;
import org.springframework.util.function.SingletonSupplier;

/** Has every instance follow the operators' directives, whether or not it has the endpoint, and tell what became of requests. */
@Configuration(proxyBeanMethods = false)
@ConditionalOnSwitches(Switch.LIMITING)
class FleetConfiguration {

    @Bean
    Fleet rateLimitFleet(RateLimiter limiter) {
        return new Fleet(Limiter.of(limiter));
    }

    /** So that the directives hold from the first request on. */
    @Bean
    SmartInitializingSingleton rateLimitFirstDirectives(Fleet fleet) {
        return fleet::tryRefresh;
    }

    @Configuration(proxyBeanMethods = false)
    @ConditionalOnWebApplication(type = ConditionalOnWebApplication.Type.SERVLET)
    @ConditionalOnSwitches(Switch.LIMITING)
    static class Web {

        @Bean
        Denials rateLimitDenials(Fleet fleet, Environment environment) {
            return new Denials(fleet, environment);
        }

        @Bean
        FilterRegistrationBean<DenyFilter> rateLimitDenyFilter(
                ObjectProvider<Denials> denials, ObjectProvider<Exchanges> provider) {
            Supplier<Exchanges> exchanges = ServletConfiguration.late(provider);
            FilterRegistrationBean<DenyFilter> registration = new FilterRegistrationBean<>(new DenyFilter(
                    ServletConfiguration.late(denials),
                    () -> exchanges.get().readers().addresses(),
                    () -> exchanges.get().rejections()));
            registration.setOrder(DenyFilter.ORDER);
            return registration;
        }

        @Bean
        Verdicts.Listener rateLimitVerdictCounts(ObjectProvider<Exchanges> provider) {
            Supplier<Exchanges> exchanges = ServletConfiguration.late(provider);
            return (request, verdict) -> exchanges.get().observer().onVerdict(verdict);
        }

        @Bean
        RequestSpans rateLimitRequestSpans(ObjectProvider<Routes> routes) {
            return new RequestSpans(SingletonSupplier.of(() -> routes.getIfAvailable(() -> Routes.NONE)));
        }
    }
}
