package dev.ratelimit.memory;

import dev.ratelimit.RateLimiter;
import dev.ratelimit.Source;
import dev.ratelimit.internal.algorithm.Micros;
import dev.ratelimit.internal.event.Events;
import dev.ratelimit.internal.limiter.Arguments;
import dev.ratelimit.internal.limiter.Limiter;
import dev.ratelimit.internal.memory.MemoryStore;
import java.nio.file.Path;
import java.time.Clock;
import java.time.Duration;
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
        private @Nullable Path file;
        private Duration saveInterval = Duration.ofSeconds(5);

        private Builder() {}

        /**
         * Sets the most buckets to keep; 1,000,000 by default. Buckets with a block, an override or credits are never displaced
         * and have a cap of the same size, past which new blocks, overrides and grants throw {@link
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

        /**
         * Keeps the buckets in a file, so that they outlast a restart; by default there is none. {@linkplain RateLimiter#close
         * Close} the limiter to lose nothing. Its folder is made if need be, and gets two more files with the same start.
         */
        public Builder file(Path file) {
            this.file = Objects.requireNonNull(file, "file");
            return this;
        }

        /** Sets how much of the latest changes a crash may lose; 5 seconds by default, and from 10 ms to a day. */
        public Builder saveInterval(Duration interval) {
            if (interval.compareTo(Duration.ofMillis(10)) < 0 || interval.compareTo(Duration.ofDays(1)) > 0) {
                throw new IllegalArgumentException("The save interval must be from 10 ms to a day, but is " + interval);
            }
            this.saveInterval = interval;
            return this;
        }

        /**
         * Returns a limiter that is empty, or holds what its file does.
         *
         * @throws dev.ratelimit.StoreException if the file is damaged, from a newer release, in use or out of reach
         */
        public RateLimiter build() {
            MemoryStore store = new MemoryStore(Source.MEMORY, maxKeys, Micros.clock(clock));
            if (file != null) {
                store.savedTo(file, saveInterval);
            }
            return new Limiter(store.sweptInBackground(), new Events(), clock);
        }
    }
}
