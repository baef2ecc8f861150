package dev.ratelimit.spring.internal.actuate.access;

import dev.ratelimit.spring.internal.compat.BootEndpoints;
import org.springframework.context.ApplicationContext;
import org.springframework.core.env.Environment;

/**
 * Says whether the endpoint may change buckets. Before 3.4, Boot has no read-only endpoints and would let every write
 * through, so there this class reads the settings that later versions read.
 */
public final class EndpointAccess {

    private static final String UNRESTRICTED = "unrestricted";

    public static final String ID = "ratelimit";
    public static final String SETTING = "management.endpoint." + ID + ".access";

    private EndpointAccess() {}

    public static boolean allowsWrites(ApplicationContext context) {
        return BootEndpoints.allowWrites(context, ID).orElseGet(() -> settingsAllowWrites(context.getEnvironment()));
    }

    public static boolean settingsAllowWrites(Environment settings) {
        String access = settings.getProperty(SETTING, settings.getProperty("management.endpoints.access.default", ""));
        String most = settings.getProperty("management.endpoints.access.max-permitted", UNRESTRICTED);
        return access.equalsIgnoreCase(UNRESTRICTED) && most.equalsIgnoreCase(UNRESTRICTED);
    }
}
