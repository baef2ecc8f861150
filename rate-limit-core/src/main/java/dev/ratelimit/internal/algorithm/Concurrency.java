package dev.ratelimit.internal.algorithm;

import dev.ratelimit.Limit;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/**
 * Permits, each with a number of its own, so that releasing one twice frees no other. In memory they do not expire, since
 * they cannot outlive their instance. To another algorithm they look like a full bucket.
 */
final class Concurrency implements LimitAlgorithm {

    /** When a permit returns is not known, so a client is told to try again soon. */
    private static final long RETRY_MICROS = 1_000_000;

    private record Held(Set<Long> permits) {}

    private record PermitLevel(Limit limit, long tokens, long at) implements Level {

        @Override
        public long nextTokenAt() {
            return fullAt();
        }

        @Override
        public long readyAt(long cost) {
            return cost <= tokens ? 0 : at + RETRY_MICROS;
        }

        @Override
        public long fullAt() {
            return readyAt(limit.capacity());
        }

        @Override
        public boolean knowsEveryCost() {
            return true;
        }

        /** A permit may return at any moment, so a lack of them is never repeated. */
        @Override
        public @Nullable Level carriedTo(long later) {
            return tokens > 0 ? new PermitLevel(limit, tokens, later) : null;
        }

        @Override
        public Level foreseenAt(long now) {
            return new PermitLevel(limit, tokens, now);
        }

        @Override
        public Level plus(long change) {
            return new PermitLevel(limit, tokens + change, at);
        }
    }

    @Override
    public int id() {
        return 3;
    }

    @Override
    public String name() {
        return "concurrency";
    }

    @Override
    public Limit limit(long capacity, long refillTokens, long refillMicros, Limit callers) {
        return Limit.concurrency(capacity);
    }

    @Override
    public Level level(AlgorithmState state, Limit limit, long cost, long now) {
        return new PermitLevel(
                limit, limit.capacity() - (state.detail instanceof Held held ? held.permits.size() : 0), now);
    }

    /** Only {@link #hold} takes a permit. */
    @Override
    public Level take(AlgorithmState state, Level level, long tokens, long now) {
        if (!(state.detail instanceof Held)) {
            state.fill();
        }
        return level;
    }

    @Override
    public Level hold(AlgorithmState state, Level level, long permit, long now) {
        Held held = state.detail instanceof Held existing ? existing : new Held(new HashSet<>());
        held.permits.add(permit);
        state.detail = held;
        state.tokens = Usage.MAX_TOKENS;
        state.fraction = 0;
        state.at = now;
        state.newAt = Micros.FOREVER;
        return level(state, level.limit(), 0, now);
    }

    @Override
    public void give(AlgorithmState state, Level level, long tokens, long permit, long now) {
        if (state.detail instanceof Held held && held.permits.remove(permit) && held.permits.isEmpty()) {
            state.fill();
        }
    }

    @Override
    public Usage export(AlgorithmState state, Limit limit, long now) {
        return new Usage(0, 0, 0, 0, List.of());
    }

    /** A snapshot carries no permits, and leaves those that are held. */
    @Override
    public void restore(AlgorithmState state, Limit limit, Usage usage, long now) {
        take(state, level(state, limit, 0, now), 0, now);
    }

    @Override
    public Level readLevel(Limit limit, long now, LongSupplier numbers) {
        return new PermitLevel(limit, numbers.getAsLong(), now);
    }

    @Override
    public void writeLimit(Limit limit, Map<String, Object> json) {}

    @Override
    public Limit readLimit(long capacity, SnapshotFields json) {
        return Limit.concurrency(capacity);
    }

    @Override
    public void writeSnapshot(Usage usage, Map<String, Object> json) {}

    @Override
    public Usage readSnapshot(Limit limit, SnapshotFields json) {
        return new Usage(0, 0, 0, 0, List.of());
    }
}
