package dev.ratelimit.spring.internal;

import java.util.List;

/** Stops start-up, with one line for each mistake. */
public final class InvalidConfigurationException extends RuntimeException {

    private static final long serialVersionUID = 1;

    public InvalidConfigurationException(List<?> problems) {
        super("The rate limit configuration is invalid:\n\n    "
                + String.join("\n    ", problems.stream().map(Object::toString).toList()));
    }

    public static void throwIfAny(List<?> problems) {
        if (!problems.isEmpty()) {
            throw new InvalidConfigurationException(problems);
        }
    }
}
