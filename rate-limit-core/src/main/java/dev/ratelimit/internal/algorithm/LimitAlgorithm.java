package dev.ratelimit.internal.algorithm;

import dev.ratelimit.Limit;
import java.util.Map;
import java.util.function.LongConsumer;
import java.util.function.LongSupplier;

/**
 * All that is particular to one kind of limit: its arithmetic in memory, and its form in a script's reply and in a
 * snapshot. The Lua file of the same {@link #name} is its twin inside Redis. An algorithm holds no state.
 */
public interface LimitAlgorithm {

    /** For {@link #give}: the tokens that were taken last, whenever that was. */
    long LATEST = -1;

    /** Returns its number in stored overrides and in scripts, which never changes. */
    int id();

    /** Returns its name in snapshots, and that of its Lua file. */
    String name();

    /** Rebuilds an override that was stored, for a caller with a limit of the same kind. */
    Limit limit(long capacity, long refillTokens, long refillMicros, Limit callers);

    /** Gives the two numbers that a script gets after a caller's capacity, for about the store's time. */
    default void writeArguments(Limit limit, long now, LongConsumer numbers) {
        numbers.accept(limit.refillTokens());
        numbers.accept(Micros.of(limit.refillPeriod()));
    }

    /** Reads a bucket, which another algorithm may have written, without changing it. */
    Level level(AlgorithmState state, Limit limit, long cost, long now);

    /** Takes tokens from the level that was just read, into debt if need be. Taking 0 brings the bucket up to now. */
    Level take(AlgorithmState state, Level level, long tokens, long now);

    /** Takes the permit with a number, if this algorithm has permits. */
    default Level hold(AlgorithmState state, Level level, long permit, long now) {
        throw new UnsupportedOperationException(name() + " has no permits");
    }

    /** Gives back tokens of the charge that was recorded at a time, or the {@link #LATEST}; or the permit with that number. */
    void give(AlgorithmState state, Level level, long tokens, long chargedAt, long now);

    Usage export(AlgorithmState state, Limit limit, long now);

    /** Replaces what the bucket has counted. */
    void restore(AlgorithmState state, Limit limit, Usage usage, long now);

    /** Reads what the Lua algorithm's {@code describe} wrote. */
    Level readLevel(Limit limit, long now, LongSupplier numbers);

    /** Adds to a snapshot's limit what follows its name and capacity. */
    void writeLimit(Limit limit, Map<String, Object> json);

    Limit readLimit(long capacity, SnapshotFields json);

    void writeSnapshot(Usage usage, Map<String, Object> json);

    /** Accepts nothing that a store could not have written. */
    Usage readSnapshot(Limit limit, SnapshotFields json);
}
