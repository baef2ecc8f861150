package dev.ratelimit.spring.internal.api;

import dev.ratelimit.RateLimiter;
import dev.ratelimit.internal.limiter.Limiter;
import dev.ratelimit.internal.store.Claim;
import dev.ratelimit.spring.internal.aot.ConditionalOnSwitches;
import dev.ratelimit.spring.internal.aot.Switch;
import java.net.InetAddress;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import org.springframework.boot.autoconfigure.AutoConfiguration;
import org.springframework.boot.autoconfigure.condition.ConditionalOnWebApplication;
import org.springframework.boot.context.properties.EnableConfigurationProperties;
import org.springframework.boot.context.properties.bind.Binder;
import org.springframework.boot.context.properties.source.InvalidConfigurationPropertyValueException;
import org.springframework.boot.web.servlet.FilterRegistrationBean;
import org.springframework.context.annotation.Bean;
import org.springframework.core.Ordered;
import org.springframework.core.env.Environment;

/** Serves the HTTP service where it is asked for. */
@AutoConfiguration
@ConditionalOnWebApplication(type = ConditionalOnWebApplication.Type.SERVLET)
@ConditionalOnSwitches({Switch.LIMITING, Switch.API})
@EnableConfigurationProperties(ApiProperties.class)
public class ApiAutoConfiguration {

    /** After Boot's request metrics, and before whatever reads a body, the application's rules and Spring Security. */
    private static final int ORDER = Ordered.HIGHEST_PRECEDENCE + 2;

    private static final Pattern BASE_PATH = Pattern.compile("(/[\\w~-][\\w.~-]*)*");
    private static final Pattern TOKEN = Pattern.compile("[!-~]+");

    @Bean
    FilterRegistrationBean<ApiFilter> rateLimitApiFilter(
            ApiProperties properties, RateLimiter limiter, Environment environment) {
        String base = basePath(properties.getBasePath());
        KeyService service = new KeyService(Limiter.of(limiter), maxRequests(properties.getMaxRequests()));
        FilterRegistrationBean<ApiFilter> registration =
                new FilterRegistrationBean<>(new ApiFilter(base, gate(properties.getToken(), environment), service));
        registration.addUrlPatterns(
                base + ApiRoute.HEALTH.path(), base + ApiRoute.READY.path(), base + ApiRoute.KEYS + "*");
        registration.setOrder(ORDER);
        return registration;
    }

    private static String basePath(String written) {
        String path = written.strip().replaceFirst("^/?", "/").replaceFirst("/$", "");
        if (!BASE_PATH.matcher(path).matches()) {
            throw new InvalidConfigurationPropertyValueException(
                    "rate-limit.api.base-path", written, "Write a plain path without wildcards, such as /limits.");
        }
        return path;
    }

    private static long maxRequests(long max) {
        if (max < 1 || max > Claim.MAX_TOKENS) {
            throw new InvalidConfigurationPropertyValueException(
                    "rate-limit.api.max-requests", max, "It must be from 1 to " + Claim.MAX_TOKENS + ".");
        }
        return max;
    }

    private static Gate gate(@Nullable String token, Environment environment) {
        if (token == null || token.isBlank()) {
            InetAddress address = Binder.get(environment)
                    .bind("server.address", InetAddress.class)
                    .orElse(null);
            if (address == null || !address.isLoopbackAddress()) {
                throw new InvalidConfigurationPropertyValueException(
                        "rate-limit.api.enabled",
                        true,
                        "Anyone who reaches the HTTP service could change its limits."
                                + " Set rate-limit.api.token, or set server.address to 127.0.0.1.");
            }
            return new LoopbackGate();
        }
        // Boot leaves a placeholder that it cannot resolve as it is, which would make a token that anyone can guess.
        if (token.contains("${") || !TOKEN.matcher(token.strip()).matches()) {
            throw new InvalidConfigurationPropertyValueException(
                    "rate-limit.api.token",
                    "(not shown)",
                    "It must be printable ASCII without spaces, and every ${...} in it must resolve.");
        }
        return new TokenGate(token.strip());
    }
}
