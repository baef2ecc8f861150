package dev.ratelimit.spring.autoconfigure;

import dev.ratelimit.ManualClock;
import dev.ratelimit.RateLimiter;
import dev.ratelimit.memory.MemoryRateLimiter;
import dev.ratelimit.spring.internal.properties.RateLimitProperties;
import java.time.Clock;
import org.apache.commons.logging.LogFactory;
import org.springframework.beans.factory.ObjectProvider;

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
        // Any other clock of the application's may be fixed, or follow a business calendar.
        clocks.stream().filter(ManualClock.class::isInstance).findFirst().ifPresent(builder::clock);
        if (properties.isEnabled()) {
            LogFactory.getLog(RateLimitAutoConfiguration.class)
                    .info("Rate limits are kept in memory, so each instance counts on its own");
        }
        return builder.build();
    }
}
