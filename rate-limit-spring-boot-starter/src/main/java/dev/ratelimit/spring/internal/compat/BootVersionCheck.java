package dev.ratelimit.spring.internal.compat;

import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.apache.commons.logging.LogFactory;
import org.jspecify.annotations.Nullable;
import org.springframework.beans.factory.config.BeanFactoryPostProcessor;
import org.springframework.beans.factory.config.ConfigurableListableBeanFactory;

/**
 * Warns of a Spring Boot that is older than the starter supports, and lets the application start. It runs before other
 * beans are made, so that the warning is in the log even if one of them then fails.
 */
public final class BootVersionCheck implements BeanFactoryPostProcessor {

    private static final int OLDEST_MAJOR = 3;
    private static final int OLDEST_MINOR = 2;
    private static final Pattern MAJOR_AND_MINOR = Pattern.compile("(\\d{1,9})\\.(\\d{1,9})");

    private final String version;

    /** A version that is missing or unreadable counts as supported. */
    public BootVersionCheck(@Nullable String version) {
        this.version = version == null ? "" : version;
    }

    public Optional<String> warning() {
        return isTooOld()
                ? Optional.of("Spring Boot " + version + " is older than " + OLDEST_MAJOR + "." + OLDEST_MINOR
                        + ", the oldest that the rate limiter supports. Limits may not be enforced until you upgrade")
                : Optional.empty();
    }

    @Override
    public void postProcessBeanFactory(ConfigurableListableBeanFactory beans) {
        warning().ifPresent(LogFactory.getLog(BootVersionCheck.class)::warn);
    }

    private boolean isTooOld() {
        Matcher numbers = MAJOR_AND_MINOR.matcher(version);
        if (!numbers.lookingAt()) {
            return false;
        }
        int major = Integer.parseInt(numbers.group(1));
        return major < OLDEST_MAJOR || (major == OLDEST_MAJOR && Integer.parseInt(numbers.group(2)) < OLDEST_MINOR);
    }
}
