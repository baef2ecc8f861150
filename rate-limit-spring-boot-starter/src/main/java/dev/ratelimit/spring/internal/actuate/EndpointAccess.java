package dev.ratelimit.spring.internal.actuate;

import org.springframework.boot.actuate.endpoint.Access;
import org.springframework.boot.actuate.endpoint.EndpointAccessResolver;
import org.springframework.boot.actuate.endpoint.EndpointId;
import org.springframework.context.ApplicationContext;
import org.springframework.core.env.Environment;
import org.springframework.util.ClassUtils;

/**
 * Says whether the endpoint may change buckets. Before 3.4, Boot has no read-only endpoints and would let every write
 * through, so there this class reads the settings that later versions read.
 */
final class EndpointAccess {

    private static final String RESOLVER = "org.springframework.boot.actuate.endpoint.EndpointAccessResolver";
    private static final String UNRESTRICTED = "unrestricted";

    static final String SETTING = "management.endpoint." + RateLimitEndpoint.ID + ".access";

    private EndpointAccess() {}

    static boolean allowsWrites(ApplicationContext context) {
        return ClassUtils.isPresent(RESOLVER, context.getClassLoader())
                ? Resolvers.allowWrites(context)
                : settingsAllowWrites(context.getEnvironment());
    }

    static boolean settingsAllowWrites(Environment settings) {
        String access = settings.getProperty(SETTING, settings.getProperty("management.endpoints.access.default", ""));
        String most = settings.getProperty("management.endpoints.access.max-permitted", UNRESTRICTED);
        return access.equalsIgnoreCase(UNRESTRICTED) && most.equalsIgnoreCase(UNRESTRICTED);
    }

    /** Loaded only on Boot 3.4 and later. */
    private static final class Resolvers {

        static boolean allowWrites(ApplicationContext context) {
            return context.getBeanProvider(EndpointAccessResolver.class).stream()
                    .anyMatch(resolver -> resolver.accessFor(EndpointId.of(RateLimitEndpoint.ID), Access.READ_ONLY)
                            == Access.UNRESTRICTED);
        }
    }
}
