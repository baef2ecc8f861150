package dev.ratelimit.testing;

import dev.ratelimit.RateLimiter;
import dev.ratelimit.Source;
import dev.ratelimit.internal.algorithm.Micros;
import dev.ratelimit.internal.event.Events;
import dev.ratelimit.internal.limiter.Limiter;
import dev.ratelimit.internal.memory.MemoryStore;
import dev.ratelimit.redis.RedisRateLimiter;
import java.time.Clock;
import java.time.Duration;
import java.util.UUID;

/** Limiters whose answers depend on nothing but their clock, however slow the machine is. */
public final class Limiters {

    private Limiters() {}

    /** Has no background sweep, which would race with a clock that steps back. */
    public static RateLimiter inMemory(Clock clock) {
        return new Limiter(new MemoryStore(Source.MEMORY, 10_000, Micros.clock(clock)), new Events(), clock);
    }

    /** Uses a fresh prefix on the shared server, with keys that outlive the test. */
    public static RedisRateLimiter.Builder onRedis(Clock clock) {
        return onRedis().clock(clock).ttl(Duration.ofHours(1));
    }

    /** Uses a fresh prefix on the shared server, and that server's clock. */
    public static RedisRateLimiter.Builder onRedis() {
        return RedisRateLimiter.builder(RedisProcess.shared().url())
                .keyPrefix(UUID.randomUUID() + ":")
                .timeout(Duration.ofSeconds(30));
    }
}
