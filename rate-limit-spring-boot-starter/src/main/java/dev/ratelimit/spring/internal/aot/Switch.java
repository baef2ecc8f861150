package dev.ratelimit.spring.internal.aot;

import org.springframework.boot.context.properties.bind.Binder;
import org.springframework.core.env.Environment;

/** A setting that decides whether beans exist. */
public enum Switch {
    LIMITING,
    API;

    /** Reads the setting as Boot binds it, so that {@code off} and {@code 0} mean false here too. */
    boolean isOn(Environment environment) {
        Binder binder = Binder.get(environment);
        return switch (this) {
            case LIMITING -> binder.bind("rate-limit.enabled", Boolean.class).orElse(true);
            case API -> binder.bind("rate-limit.api.enabled", Boolean.class).orElse(false);
        };
    }
}
