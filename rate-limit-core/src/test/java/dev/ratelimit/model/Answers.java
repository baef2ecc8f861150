package dev.ratelimit.model;

import dev.ratelimit.BucketState;
import dev.ratelimit.Change;
import dev.ratelimit.Decision;
import dev.ratelimit.Limit;
import dev.ratelimit.internal.algorithm.Micros;

/** The API's results as values that can be compared, with times in microseconds. */
final class Answers {

    record Verdict(Decision.Reason reason, Limit limit, long remaining, long retryAfter, long untilFull) {}

    record State(
            Limit limit,
            long tokens,
            long untilNext,
            long untilFull,
            long blockLeft,
            boolean overridden,
            long overriddenUntil) {}

    record Result(boolean changed, long tokens, State state) {}

    private Answers() {}

    static Verdict of(Decision decision) {
        return new Verdict(
                decision.reason(),
                decision.limit(),
                decision.remaining(),
                Micros.of(decision.retryAfter()),
                Micros.of(decision.timeUntilFull()));
    }

    static State of(BucketState state) {
        return new State(
                state.limit(),
                state.tokens(),
                Micros.of(state.timeUntilNextToken()),
                Micros.of(state.timeUntilFull()),
                Micros.of(state.blockTimeLeft()),
                state.overridden(),
                state.overriddenUntil().map(Micros::of).orElse(0L));
    }

    static Result of(Change change) {
        return new Result(change.changed(), change.tokens(), of(change.state()));
    }
}
