package dev.ratelimit.spring.internal.properties;

import java.util.List;
import org.jspecify.annotations.Nullable;

/** The settings under {@code rate-limit.usage}. */
public class UsageProperties {

    /** Path at which a GET tells callers their own limits, such as /v1/usage. By default there is none. */
    private @Nullable String path;

    /** Requests whose limits are shown there, such as /v1/things or POST /v1/chat. By default that path itself. */
    private @Nullable List<String> of;

    public @Nullable String getPath() {
        return path;
    }

    public void setPath(@Nullable String path) {
        this.path = path;
    }

    public @Nullable List<String> getOf() {
        return of;
    }

    public void setOf(@Nullable List<String> of) {
        this.of = of;
    }
}
