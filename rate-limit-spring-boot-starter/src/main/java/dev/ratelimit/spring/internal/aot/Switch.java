package dev.ratelimit.spring.internal.aot;

import org.springframework.core.env.Environment;

/** A setting that decides whether beans exist. */
public enum Switch {
    LIMITING,
    API;

    boolean isOn(Environment environment) {
        return switch (this) {
            case LIMITING -> !"false".equalsIgnoreCase(environment.getProperty("rate-limit.enabled"));
            case API -> "true".equalsIgnoreCase(environment.getProperty("rate-limit.api.enabled"));
        };
    }
}
