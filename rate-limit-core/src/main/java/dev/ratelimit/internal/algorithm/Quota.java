package dev.ratelimit.internal.algorithm;

import dev.ratelimit.Limit;
import java.util.List;
import java.util.Map;
import java.util.function.LongConsumer;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/**
 * A count in a fixed window. The calendar is asked only when a window is opened, so a changed quota keeps what was used
 * until the stored window ends. The state's {@code at} is the window's first charge, and {@code newAt} its end.
 */
final class Quota implements LimitAlgorithm {

    /** The state's detail: the capacity of the last write, so that what was used follows from the tokens. */
    record Written(long capacity) {}

    /** The end is 0 while nothing is used. */
    private record QuotaLevel(Limit limit, long tokens, long at, long end) implements Level {

        @Override
        public long nextTokenAt() {
            return fullAt();
        }

        @Override
        public long readyAt(long cost) {
            return cost <= tokens ? 0 : end;
        }

        @Override
        public long fullAt() {
            return readyAt(limit.capacity());
        }

        @Override
        public boolean knowsEveryCost() {
            return true;
        }

        @Override
        public @Nullable Level carriedTo(long later) {
            return end != 0 && later >= end ? null : this;
        }

        @Override
        public Level plus(long change) {
            return new QuotaLevel(limit, tokens + change, at, end);
        }
    }

    @Override
    public int id() {
        return 2;
    }

    @Override
    public String name() {
        return "quota";
    }

    @Override
    public Limit limit(long capacity, long refillTokens, long refillMicros, Limit callers) {
        return callers.withCapacity(capacity);
    }

    @Override
    public void writeArguments(Limit limit, long now, LongConsumer numbers) {
        numbers.accept(Micros.ofEpoch(limit.windowStart(Micros.toInstant(now))));
        numbers.accept(windowEnd(limit, now));
    }

    @Override
    public Level level(AlgorithmState state, Limit limit, long cost, long now) {
        long used = used(state, limit, now);
        if (used == 0) {
            return new QuotaLevel(limit, limit.capacity(), now, 0);
        }
        return state.detail instanceof Written
                ? new QuotaLevel(limit, limit.capacity() - used, Math.max(now, state.at), state.newAt)
                : new QuotaLevel(limit, limit.capacity() - used, now, windowEnd(limit, now));
    }

    @Override
    public Level take(AlgorithmState state, Level level, long tokens, long now) {
        Limit limit = level.limit();
        long end = ((QuotaLevel) level).end();
        long used = limit.capacity() - level.tokens() + tokens;
        boolean isOpen = end != 0 && state.detail instanceof Written;
        write(state, limit, used, isOpen ? state.at : now, end != 0 || used == 0 ? end : windowEnd(limit, now));
        return new QuotaLevel(limit, limit.capacity() - used, level.at(), state.newAt);
    }

    @Override
    public void give(AlgorithmState state, Level level, long tokens, long chargedAt, long now) {
        boolean sameWindow = chargedAt == LATEST
                || (state.detail instanceof Written && chargedAt >= state.at && chargedAt < state.newAt);
        take(state, level, sameWindow ? -Math.min(tokens, level.limit().capacity() - level.tokens()) : 0, now);
    }

    @Override
    public Usage export(AlgorithmState state, Limit limit, long now) {
        QuotaLevel level = (QuotaLevel) level(state, limit, 0, now);
        return new Usage(limit.capacity() - level.tokens(), 0, 0, level.end(), List.of());
    }

    @Override
    public void restore(AlgorithmState state, Limit limit, Usage usage, long now) {
        write(state, limit, now < usage.until() ? usage.tokens() : 0, now, usage.until());
    }

    @Override
    public Level readLevel(Limit limit, long now, LongSupplier numbers) {
        return new QuotaLevel(limit, numbers.getAsLong(), numbers.getAsLong(), numbers.getAsLong());
    }

    @Override
    public void writeLimit(Limit limit, Map<String, Object> json) {
        json.put("period", limit.quotaPeriod().orElseThrow());
    }

    @Override
    public Limit readLimit(long capacity, SnapshotFields json) {
        return Limit.quota(capacity + "/" + json.text("period"));
    }

    @Override
    public void writeSnapshot(Usage usage, Map<String, Object> json) {
        json.put("used", usage.tokens());
        if (usage.tokens() > 0) {
            json.put("windowEndsAt", Micros.toInstant(usage.until()).toString());
        }
    }

    @Override
    public Usage readSnapshot(Limit limit, SnapshotFields json) {
        long used = json.number("used", 0, 2 * Usage.MAX_TOKENS);
        long end = used == 0 ? 0 : json.time("windowEndsAt", 0, Micros.LATEST + Micros.HORIZON);
        return new Usage(used, 0, 0, end, List.of());
    }

    /** Returns the capacity under which the open window was last written; 0 if none is open. */
    static long storedCapacity(AlgorithmState state, long now) {
        return now < state.newAt && state.detail instanceof Written written ? written.capacity : 0;
    }

    static boolean isOpen(AlgorithmState state, long now) {
        return now < state.newAt && state.detail instanceof Written;
    }

    private static long used(AlgorithmState state, Limit limit, long now) {
        if (now >= state.newAt) {
            return 0;
        }
        return state.detail instanceof Written written
                ? written.capacity - state.tokens
                : limit.capacity() - Math.max(0, Math.min(state.tokens, limit.capacity()));
    }

    private static void write(AlgorithmState state, Limit limit, long used, long openedAt, long end) {
        if (used == 0) {
            state.fill();
            return;
        }
        if (!(state.detail instanceof Written written && written.capacity == limit.capacity())) {
            state.detail = new Written(limit.capacity());
        }
        state.tokens = limit.capacity() - used;
        state.fraction = 0;
        state.at = openedAt;
        state.newAt = end;
    }

    private static long windowEnd(Limit limit, long now) {
        return Micros.ofEpoch(limit.windowEnd(Micros.toInstant(now)));
    }
}
