package dev.ratelimit;

import dev.ratelimit.testing.Limiters;

class RedisStoreContractTest extends StoreContract {

    @Override
    RateLimiter newLimiter(ManualClock clock) {
        return Limiters.onRedis(clock).build();
    }

    @Override
    Source source() {
        return Source.REDIS;
    }
}
