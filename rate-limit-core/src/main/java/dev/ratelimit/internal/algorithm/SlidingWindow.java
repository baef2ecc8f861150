package dev.ratelimit.internal.algorithm;

import dev.ratelimit.Limit;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.function.LongSupplier;

/** The sliding window, on a {@link WindowLog}. Another algorithm's missing tokens count as one entry. */
final class SlidingWindow extends RateAlgorithm {

    @Override
    public int id() {
        return 1;
    }

    @Override
    public String name() {
        return "sliding-window";
    }

    @Override
    Limit rate(long capacity, long refillTokens, Duration refillPeriod) {
        return Limit.slidingWindow(capacity, refillPeriod);
    }

    @Override
    public Level level(AlgorithmState state, Limit limit, long cost, long now) {
        return log(state, limit, now).level(limit, cost, now, state.newAt);
    }

    @Override
    public Level take(AlgorithmState state, Level level, long tokens, long now) {
        return write(state, level.limit(), now, log -> log.add(now, tokens));
    }

    @Override
    public void give(AlgorithmState state, Level level, long tokens, long chargedAt, long now) {
        write(
                state,
                level.limit(),
                now,
                chargedAt == LATEST ? log -> log.removeNewest(tokens) : log -> log.removeAt(chargedAt, tokens));
    }

    @Override
    public Usage export(AlgorithmState state, Limit limit, long now) {
        return new Usage(0, 0, 0, 0, log(state, limit, now).entriesAfter(now - Micros.of(limit.window())));
    }

    @Override
    public void restore(AlgorithmState state, Limit limit, Usage usage, long now) {
        state.fill();
        write(state, limit, now, log -> {
            usage.log().forEach(entry -> log.add(entry.at(), entry.tokens()));
            log.dropUpTo(now - Micros.of(limit.window()));
        });
    }

    @Override
    public Level readLevel(Limit limit, long now, LongSupplier numbers) {
        return new FixedLevel(
                limit,
                numbers.getAsLong(),
                numbers.getAsLong(),
                numbers.getAsLong(),
                numbers.getAsLong(),
                numbers.getAsLong());
    }

    @Override
    public void writeSnapshot(Usage usage, Map<String, Object> json) {
        json.put(
                "log",
                usage.log().stream()
                        .map(entry -> List.of(Micros.toInstant(entry.at()).toString(), entry.tokens()))
                        .toList());
    }

    @Override
    public Usage readSnapshot(Limit limit, SnapshotFields json) {
        if (!(json.take("log") instanceof List<?> rows)) {
            throw new IllegalArgumentException("'log' must be a list");
        }
        List<Usage.Entry> log = new ArrayList<>();
        long earliest = 0;
        long room = limit.capacity() + 2 * Usage.MAX_TOKENS;
        for (Object row : rows) {
            String name = "log[" + log.size() + "]";
            if (!(row instanceof List<?> pair) || pair.size() != 2) {
                throw new IllegalArgumentException("'" + name + "' must be a time and a number of tokens");
            }
            Usage.Entry entry = new Usage.Entry(
                    SnapshotFields.time(name, pair.get(0), earliest, Micros.LATEST),
                    SnapshotFields.number(name, pair.get(1), 1, room));
            log.add(entry);
            earliest = entry.at() + 1;
            room -= entry.tokens();
        }
        return new Usage(0, 0, 0, 0, log);
    }

    private static WindowLog log(AlgorithmState state, Limit limit, long now) {
        if (now < state.newAt && state.detail instanceof WindowLog log) {
            return log;
        }
        WindowLog fresh = new WindowLog();
        if (now < state.newAt) {
            fresh.add(state.at, limit.capacity() - Math.max(0, Math.min(state.tokens, limit.capacity())));
        }
        return fresh;
    }

    private static Level write(AlgorithmState state, Limit limit, long now, Consumer<WindowLog> change) {
        long window = Micros.of(limit.window());
        WindowLog log = log(state, limit, now);
        log.dropUpTo(now - window);
        change.accept(log);
        if (log.isEmpty()) {
            state.fill();
        } else {
            state.tokens = limit.capacity() - log.tokens();
            state.fraction = 0;
            state.at = log.newestTime();
            state.newAt = state.at + window;
            state.detail = log;
        }
        return log.level(limit, 0, now, state.newAt);
    }
}
