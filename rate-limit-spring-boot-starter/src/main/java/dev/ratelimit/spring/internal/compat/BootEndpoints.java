package dev.ratelimit.spring.internal.compat;

import java.util.Optional;
import org.springframework.boot.actuate.endpoint.Access;
import org.springframework.boot.actuate.endpoint.EndpointAccessResolver;
import org.springframework.boot.actuate.endpoint.EndpointId;
import org.springframework.context.ApplicationContext;
import org.springframework.util.ClassUtils;

/** Asks Boot about an endpoint's access, which it has known since 3.4. It assumes nothing beyond that public type. */
public final class BootEndpoints {

    private static final String RESOLVER = "org.springframework.boot.actuate.endpoint.EndpointAccessResolver";

    private BootEndpoints() {}

    /** Returns nothing on a Boot that has no read-only endpoints. */
    public static Optional<Boolean> allowWrites(ApplicationContext context, String endpoint) {
        return ClassUtils.isPresent(RESOLVER, context.getClassLoader())
                ? Optional.of(Resolvers.allowWrites(context, endpoint))
                : Optional.empty();
    }

    /** Loaded only on Boot 3.4 and later. */
    private static final class Resolvers {

        static boolean allowWrites(ApplicationContext context, String endpoint) {
            return context.getBeanProvider(EndpointAccessResolver.class).stream()
                    .anyMatch(resolver ->
                            resolver.accessFor(EndpointId.of(endpoint), Access.READ_ONLY) == Access.UNRESTRICTED);
        }
    }
}
