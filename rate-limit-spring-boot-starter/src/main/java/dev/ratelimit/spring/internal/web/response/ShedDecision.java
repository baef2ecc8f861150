package dev.ratelimit.spring.internal.web.response;

import dev.ratelimit.Decision;
import dev.ratelimit.Decision.Reason;
import dev.ratelimit.Limit;
import dev.ratelimit.Source;
import java.time.Duration;
import java.util.List;

/** What a rejection handler is told of a shed request. It reads like a concurrency limit that is full, which it is. */
record ShedDecision(String key, Limit limit) implements Decision {
    private static final Duration RETRY = Duration.ofSeconds(1);

    @Override
    public Reason reason() {
        return Reason.EXHAUSTED;
    }

    @Override
    public long remaining() {
        return 0;
    }

    @Override
    public Duration retryAfter() {
        return RETRY;
    }

    @Override
    public Duration timeUntilFull() {
        return RETRY;
    }

    @Override
    public Source source() {
        return Source.MEMORY;
    }

    @Override
    public List<Decision> parts() {
        return List.of(this);
    }

    @Override
    public boolean settle(long realCost) {
        return false;
    }
}
