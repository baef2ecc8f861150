package dev.ratelimit.internal.algorithm;

import dev.ratelimit.Limit;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.function.LongSupplier;

/** The token bucket. {@link TokenLevel} is its arithmetic, which the short path of Redis's replies shares. */
final class TokenBucket extends RateAlgorithm {

    @Override
    public int id() {
        return 0;
    }

    @Override
    public String name() {
        return "token-bucket";
    }

    @Override
    Limit rate(long capacity, long refillTokens, Duration refillPeriod) {
        return Limit.tokenBucket(capacity, refillTokens, refillPeriod);
    }

    @Override
    public TokenLevel level(AlgorithmState state, Limit limit, long cost, long now) {
        return TokenLevel.resume(limit, state.tokens, state.fraction, state.period, state.at, state.newAt)
                .advancedTo(now);
    }

    @Override
    public Level take(AlgorithmState state, Level level, long tokens, long now) {
        return write(state, ((TokenLevel) level).plus(-tokens));
    }

    @Override
    public void give(AlgorithmState state, Level level, long tokens, long chargedAt, long now) {
        write(state, ((TokenLevel) level).plus(tokens));
    }

    @Override
    public Usage export(AlgorithmState state, Limit limit, long now) {
        TokenLevel level = level(state, limit, 0, now);
        return new Usage(level.tokens(), level.fraction(), level.at(), 0, List.of());
    }

    @Override
    public void restore(AlgorithmState state, Limit limit, Usage usage, long now) {
        write(
                state,
                new TokenLevel(limit, usage.tokens(), usage.fraction(), usage.at(), Micros.FOREVER)
                        .advancedTo(now)
                        .plus(0));
    }

    @Override
    public Level readLevel(Limit limit, long now, LongSupplier numbers) {
        TokenLevel level = new TokenLevel(
                limit, numbers.getAsLong(), numbers.getAsLong(), numbers.getAsLong(), numbers.getAsLong());
        // The script works out when a bucket is full once for each key, as it writes, not once for each request.
        return level.newAt() < 0 ? level.plus(0) : level;
    }

    @Override
    public void writeSnapshot(Usage usage, Map<String, Object> json) {
        json.put("tokens", usage.tokens());
        json.put("fraction", usage.fraction());
        json.put("refilledAt", Micros.toInstant(usage.at()).toString());
    }

    @Override
    public Usage readSnapshot(Limit limit, SnapshotFields json) {
        long tokens = json.number("tokens", limit.isHardBlock() ? 0 : -Usage.MAX_TOKENS, limit.capacity());
        long fraction =
                json.number("fraction", 0, tokens == limit.capacity() ? 0 : Micros.of(limit.refillPeriod()) - 1);
        return new Usage(tokens, fraction, json.time("refilledAt", 0, Micros.LATEST), 0, List.of());
    }

    private static TokenLevel write(AlgorithmState state, TokenLevel level) {
        state.tokens = level.tokens();
        state.fraction = level.fraction();
        state.period = level.period();
        state.at = level.at();
        state.newAt = level.newAt();
        // Storing a reference costs the collector's barrier, which the usual charge need not pay.
        if (state.detail != null) {
            state.detail = null;
        }
        return level;
    }
}
