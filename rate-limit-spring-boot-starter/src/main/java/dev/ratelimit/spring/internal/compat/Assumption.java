package dev.ratelimit.spring.internal.compat;

import java.util.Optional;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import org.springframework.util.ClassUtils;

/**
 * Something that an adapter takes for granted about another library.
 *
 * @param usedWith a class of that library; without it on the class path, nothing is assumed
 * @param otherwise what the application loses if it no longer holds
 */
record Assumption(String usedWith, String that, Callable<Boolean> check, String otherwise) {

    Optional<String> warning(@Nullable ClassLoader loader) {
        if (!ClassUtils.isPresent(usedWith, loader) || holds()) {
            return Optional.empty();
        }
        return Optional.of("the limiter assumes that " + that + ", which is not so in the version that this application"
                + " has. Until you upgrade the limiter, " + otherwise);
    }

    private boolean holds() {
        try {
            return check.call();
        } catch (Exception | LinkageError changed) {
            return false;
        }
    }
}
