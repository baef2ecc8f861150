package dev.ratelimit.spring.autoconfigure;

import dev.ratelimit.ManualClock;
import dev.ratelimit.RateLimiter;
import dev.ratelimit.StoreException;
import dev.ratelimit.memory.MemoryRateLimiter;
import dev.ratelimit.spring.internal.properties.RateLimitProperties;
import java.nio.file.Path;
import java.time.Clock;
import org.apache.commons.logging.LogFactory;
import org.springframework.beans.factory.ObjectProvider;
import org.springframework.util.StringUtils;

/** Builds the in-memory limiter from the properties. */
final class MemorySetup {
    private MemorySetup() {}

    static RateLimiter build(RateLimitProperties properties, ObjectProvider<Clock> clocks) {
        MemoryRateLimiter.Builder builder = MemoryRateLimiter.builder();
        try {
            builder.maxKeys(properties.getMemory().getMaxKeys());
        } catch (IllegalArgumentException e) {
            throw WebSetup.invalid("memory.max-keys", "" + e.getMessage());
        }
        String file = properties.getMemory().getFile();
        try {
            builder.saveInterval(properties.getMemory().getSaveInterval());
        } catch (IllegalArgumentException e) {
            throw WebSetup.invalid("memory.save-interval", "" + e.getMessage());
        }
        // Any other clock of the application's may be fixed, or follow a business calendar.
        clocks.stream().filter(ManualClock.class::isInstance).findFirst().ifPresent(builder::clock);
        if (properties.isEnabled()) {
            LogFactory.getLog(RateLimitAutoConfiguration.class)
                    .info("Rate limits are kept in memory" + (StringUtils.hasText(file) ? " and saved to " + file : "")
                            + ", so each instance counts on its own");
        }
        try {
            return (file == null || file.isBlank() ? builder : builder.file(pathOf(file.strip()))).build();
        } catch (StoreException | IllegalArgumentException e) {
            throw WebSetup.invalid("memory.file", "" + e.getMessage());
        }
    }

    /** Other settings that name a file are resources, so this one may well be written as one. */
    private static Path pathOf(String file) {
        if (file.startsWith("classpath:")) {
            throw new IllegalArgumentException(
                    "the class path cannot be written to; give a path on disk, such as data/rate-limits");
        }
        return Path.of(file.replaceFirst("^file:(//)?", ""));
    }
}
