package dev.ratelimit.spring.internal.properties;

import org.springframework.core.env.Environment;

/** Where Spring MVC's own servlet is mapped. */
public final class DispatcherPath {

    private DispatcherPath() {}

    /** Returns it without a slash at its end, and so as the empty text at the root. */
    public static String of(Environment environment) {
        return environment.getProperty("spring.mvc.servlet.path", "").replaceFirst("/$", "");
    }
}
