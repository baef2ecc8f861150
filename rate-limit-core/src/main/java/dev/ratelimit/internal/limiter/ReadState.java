package dev.ratelimit.internal.limiter;

import dev.ratelimit.BucketState;
import dev.ratelimit.Limit;
import dev.ratelimit.Source;
import dev.ratelimit.internal.algorithm.AccountLevel;
import dev.ratelimit.internal.algorithm.Level;
import dev.ratelimit.internal.algorithm.Micros;
import dev.ratelimit.internal.store.Reading;
import java.time.Duration;
import java.time.Instant;
import java.util.Optional;

/** A reading as the API shows a bucket. */
public record ReadState(Reading reading) implements BucketState {

    @Override
    public Limit limit() {
        return reading.level().limit();
    }

    @Override
    public long tokens() {
        Level level = reading.level();
        return level.room() < 0 ? Math.min(level.room(), level.tokens()) : level.tokens();
    }

    @Override
    public long credits() {
        return reading.level() instanceof AccountLevel account ? account.credits() : 0;
    }

    /** Returns what has been taken and has yet to come back, with what a quota has had from credits and as overage. */
    public long used() {
        return reading.level().used();
    }

    /** Returns what has passed beyond a quota and its credits, since the window began or the bucket was reset. */
    public long overage() {
        return reading.level() instanceof AccountLevel account ? account.overage() : 0;
    }

    @Override
    public Duration timeUntilNextToken() {
        return reading.timeUntil(reading.level().nextTokenAt());
    }

    @Override
    public Duration timeUntilFull() {
        return reading.timeUntilFull();
    }

    @Override
    public Duration blockTimeLeft() {
        return reading.timeUntil(reading.controls().blockedUntil());
    }

    @Override
    public Optional<Instant> blockedUntil() {
        return end(reading.controls().blockedUntil());
    }

    @Override
    public boolean overridden() {
        return reading.controls().override() != null;
    }

    @Override
    public Optional<Instant> overriddenUntil() {
        return end(reading.controls().overriddenUntil());
    }

    @Override
    public Source source() {
        return reading.source();
    }

    /** Returns when a quota's window ends, by the store's clock: the stored window, if anything is used. */
    public Instant windowEnd() {
        long stored = reading.level().fullAt();
        return stored > reading.now() ? Micros.toInstant(stored) : limit().windowEnd(Micros.toInstant(reading.now()));
    }

    @Override
    public String toString() {
        return "BucketState[" + tokens() + " of " + limit() + (overridden() ? " (override)" : "")
                + blockedUntil().map(end -> ", blocked until " + end).orElse("") + ", " + source() + "]";
    }

    private static Optional<Instant> end(long micros) {
        return micros == 0 || micros == Micros.FOREVER ? Optional.empty() : Optional.of(Micros.toInstant(micros));
    }
}
