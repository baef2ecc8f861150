package dev.ratelimit.internal.algorithm;

import dev.ratelimit.Limit;
import java.math.BigInteger;

/**
 * The token bucket as a pure function of state and time, in exact integers. With a refill of n tokens in p
 * microseconds, it holds {@code tokens + fraction / p}. token-bucket.lua is the same arithmetic inside Redis.
 *
 * @param at the latest time seen, so that a clock that steps back earns nothing twice
 * @param newAt when the bucket is full under the limit of its last write, and so counts as new under any
 */
public record TokenLevel(Limit limit, long tokens, long fraction, long at, long newAt) implements Level {

    public static TokenLevel full(Limit limit, long now) {
        return new TokenLevel(limit, limit.capacity(), 0, now, 0);
    }

    /** Reads what was stored, perhaps under another limit, whose fraction counted in {@code storedPeriod}. */
    public static TokenLevel resume(Limit limit, long tokens, long fraction, long storedPeriod, long at, long newAt) {
        long period = Micros.of(limit.refillPeriod());
        long rescaled = storedPeriod == period ? fraction : quotient(fraction, period, 0, storedPeriod);
        return new TokenLevel(limit, tokens, rescaled, at, newAt);
    }

    public TokenLevel advancedTo(long now) {
        if (now >= newAt || limit.isHardBlock()) {
            return full(limit, now);
        }
        long later = Math.max(at, now);
        long period = period();
        long gained = quotient(later - at, limit.refillTokens(), fraction, period);
        if (tokens + gained >= limit.capacity()) {
            return full(limit, later);
        }
        // The products may wrap, but their true difference is below the period.
        long remainder = (later - at) * limit.refillTokens() + fraction - gained * period;
        return new TokenLevel(limit, tokens + gained, remainder, later, newAt);
    }

    /** Returns the level to store after tokens are added, or taken if negative. */
    @Override
    public TokenLevel plus(long change) {
        long sum = tokens + change;
        long missing = limit.capacity() - sum;
        return missing <= 0 ? full(limit, at) : new TokenLevel(limit, sum, fraction, at, timeOfGaining(missing));
    }

    @Override
    public Level carriedTo(long later) {
        return advancedTo(later);
    }

    @Override
    public boolean knowsEveryCost() {
        return true;
    }

    @Override
    public long tokensWithin(long micros) {
        return tokens + quotient(micros, limit.refillTokens(), fraction, period());
    }

    @Override
    public long nextTokenAt() {
        return readyAt(Math.min(tokens + 1, limit.capacity()));
    }

    @Override
    public long readyAt(long cost) {
        return cost <= tokens ? 0 : Math.min(timeOfGaining(cost - tokens), newAt);
    }

    @Override
    public long fullAt() {
        return readyAt(limit.capacity());
    }

    public long period() {
        return Micros.of(limit.refillPeriod());
    }

    private long timeOfGaining(long missing) {
        long period = period();
        long refill = limit.refillTokens();
        return at + quotient(missing - 1, period, period - fraction + refill - 1, refill);
    }

    /** Returns (a * b + add) / divisor rounded down, and at most the horizon, which is above any count of tokens. */
    private static long quotient(long a, long b, long add, long divisor) {
        long product = a * b;
        if (Math.multiplyHigh(a, b) == 0 && product >= 0 && product + add >= 0) {
            return Math.min((product + add) / divisor, Micros.HORIZON);
        }
        return BigInteger.valueOf(a)
                .multiply(BigInteger.valueOf(b))
                .add(BigInteger.valueOf(add))
                .divide(BigInteger.valueOf(divisor))
                .min(BigInteger.valueOf(Micros.HORIZON))
                .longValue();
    }
}
