package dev.ratelimit;

import dev.ratelimit.memory.MemoryRateLimiter;

class MemoryStoreContractTest extends StoreContract {

    @Override
    RateLimiter newLimiter(ManualClock clock) {
        return MemoryRateLimiter.builder().clock(clock).build();
    }

    @Override
    Source source() {
        return Source.MEMORY;
    }
}
