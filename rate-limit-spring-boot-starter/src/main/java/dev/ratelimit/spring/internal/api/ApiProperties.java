package dev.ratelimit.spring.internal.api;

import org.jspecify.annotations.Nullable;
import org.springframework.boot.context.properties.ConfigurationProperties;

/** The settings of the HTTP service. */
@ConfigurationProperties(prefix = "rate-limit.api", ignoreUnknownFields = false)
public class ApiProperties {

    /** Whether to serve the HTTP service. */
    private boolean enabled;

    /** Path that the service's routes start with, such as /limits. */
    private String basePath = "";

    /** Bearer token that callers must send. Required unless server.address is a loopback address. */
    private @Nullable String token;

    /** Largest number of requests that a key may be given. */
    private long maxRequests = 10_000;

    public boolean isEnabled() {
        return enabled;
    }

    public void setEnabled(boolean enabled) {
        this.enabled = enabled;
    }

    public String getBasePath() {
        return basePath;
    }

    public void setBasePath(String basePath) {
        this.basePath = basePath;
    }

    public @Nullable String getToken() {
        return token;
    }

    public void setToken(@Nullable String token) {
        this.token = token;
    }

    public long getMaxRequests() {
        return maxRequests;
    }

    public void setMaxRequests(long maxRequests) {
        this.maxRequests = maxRequests;
    }
}
