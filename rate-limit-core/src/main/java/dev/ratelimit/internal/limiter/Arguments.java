package dev.ratelimit.internal.limiter;

import dev.ratelimit.Limit;
import dev.ratelimit.internal.algorithm.Micros;
import dev.ratelimit.internal.store.Claim;
import java.time.Duration;
import java.util.Objects;

/** Checks on what callers pass, each of which names the value that it refuses. */
public final class Arguments {

    private static final Duration LONGEST = Micros.toDuration(Micros.HORIZON);

    private static final int MAX_ID_LENGTH = 256;

    private Arguments() {}

    /** Returns a duration above zero and of at most 100 years, in microseconds. */
    public static long micros(String name, Duration duration) {
        Objects.requireNonNull(duration, name);
        if (duration.isNegative() || duration.isZero() || duration.compareTo(LONGEST) > 0) {
            throw new IllegalArgumentException(
                    "The " + name + " must be above zero and at most 100 years, but is " + duration);
        }
        return Micros.of(duration);
    }

    /** Returns a duration that may be zero, in microseconds and cut to 100 years. */
    public static long microsOrZero(String name, Duration duration) {
        if (Objects.requireNonNull(duration, name).isNegative()) {
            throw new IllegalArgumentException("The " + name + " must not be negative, but is " + duration);
        }
        return duration.compareTo(LONGEST) > 0 ? Micros.HORIZON : Micros.of(duration);
    }

    public static long maxKeys(long maxKeys) {
        if (maxKeys < 1) {
            throw new IllegalArgumentException("The most keys to keep must be at least 1, but is " + maxKeys);
        }
        return maxKeys;
    }

    public static long tokens(String name, long tokens) {
        if (tokens < 0 || tokens > Claim.MAX_TOKENS) {
            throw new IllegalArgumentException(
                    "The " + name + " must be from 0 to " + Claim.MAX_TOKENS + ", but is " + tokens);
        }
        return tokens;
    }

    static void grant(Limit limit, long tokens, String id) {
        if (limit.kind() != Limit.Kind.QUOTA) {
            throw new IllegalArgumentException("Only a quota has credits, and " + limit + " is none");
        }
        if (limit.isHardBlock()) {
            throw new IllegalArgumentException(
                    "A quota of 0 rejects everything, so its credits could not be spent; give it at least 1");
        }
        if (tokens == 0 || tokens < -Claim.MAX_TOKENS || tokens > Claim.MAX_TOKENS) {
            throw new IllegalArgumentException("A grant's tokens must be from 1 to " + Claim.MAX_TOKENS
                    + ", or as many below 0, but are " + tokens);
        }
        if (Objects.requireNonNull(id, "id").isBlank() || id.length() > MAX_ID_LENGTH) {
            throw new IllegalArgumentException("A grant's id must be 1 to " + MAX_ID_LENGTH
                    + " characters that name it, such as the payment's id, but is "
                    + (id.isBlank() ? "blank" : "longer"));
        }
    }

    static Limit notHardBlock(String name, Limit limit, String instead) {
        if (Objects.requireNonNull(limit, name).isHardBlock()) {
            throw new IllegalArgumentException("The " + name + " must not be a hard block; " + instead);
        }
        return limit;
    }
}
