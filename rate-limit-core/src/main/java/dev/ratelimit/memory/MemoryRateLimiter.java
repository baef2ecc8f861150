package dev.ratelimit.memory;

import dev.ratelimit.RateLimiter;
import dev.ratelimit.Source;
import dev.ratelimit.internal.algorithm.Micros;
import dev.ratelimit.internal.event.Events;
import dev.ratelimit.internal.limiter.Arguments;
import dev.ratelimit.internal.limiter.Limiter;
import dev.ratelimit.internal.memory.MemoryStore;
import java.time.Clock;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * Makes limiters whose buckets live in this JVM. Their memory is bounded: a bucket that has filled up is dropped in the
 * background, and past the cap a new key displaces the one that matters least among those not used lately.
 */
public final class MemoryRateLimiter {

    private MemoryRateLimiter() {}

    /** Returns a limiter with the default settings. */
    public static RateLimiter create() {
        return builder().build();
    }

    /** Starts from the default settings. */
    public static Builder builder() {
        return new Builder();
    }

    /** The settings of an in-memory limiter. Not thread-safe. */
    public static final class Builder {

        private long maxKeys = MemoryStore.DEFAULT_MAX_KEYS;
        private @Nullable Clock clock;

        private Builder() {}

        /**
         * Sets the most buckets to keep; 1,000,000 by default. Buckets with a block or an override are never displaced
         * and have a cap of the same size, past which new blocks and overrides throw {@link
         * dev.ratelimit.StoreException}.
         */
        public Builder maxKeys(long maxKeys) {
            this.maxKeys = Arguments.maxKeys(maxKeys);
            return this;
        }

        /** Sets the clock. The default starts at the system's time and does not follow its steps. */
        public Builder clock(Clock clock) {
            this.clock = Objects.requireNonNull(clock, "clock");
            return this;
        }

        /** Returns a new, empty limiter. */
        public RateLimiter build() {
            MemoryStore store = new MemoryStore(Source.MEMORY, maxKeys, Micros.clock(clock));
            return new Limiter(store.sweptInBackground(), new Events(), clock);
        }
    }
}
