package dev.ratelimit.internal.algorithm;

import dev.ratelimit.Limit;
import java.time.Duration;
import java.util.Map;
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

    /** Rebuilds a limit that was stored. */
    Limit limit(long capacity, long refillTokens, Duration refillPeriod);

    /** Reads a bucket, which another algorithm may have written, without changing it. */
    Level level(AlgorithmState state, Limit limit, long cost, long now);

    /** Takes tokens from the level that was just read, into debt if need be. Taking 0 brings the bucket up to now. */
    Level take(AlgorithmState state, Level level, long tokens, long now);

    /** Gives back tokens of the charge that was recorded at a time, or the {@link #LATEST}. */
    void give(AlgorithmState state, Level level, long tokens, long chargedAt, long now);

    Usage export(AlgorithmState state, Limit limit, long now);

    /** Sets a bucket that has just been filled. */
    void restore(AlgorithmState state, Limit limit, Usage usage, long now);

    /** Reads what the Lua algorithm's {@code describe} wrote. */
    Level readLevel(Limit limit, long now, LongSupplier numbers);

    void writeSnapshot(Usage usage, Map<String, Object> json);

    /** Accepts nothing that a store could not have written. */
    Usage readSnapshot(Limit limit, SnapshotFields json);
}
