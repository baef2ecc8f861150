package dev.ratelimit;

/**
 * How much may pass beyond a quota: an amount, or else a percentage, which follows the quota when that is overridden.
 */
record Overage(long tokens, int percent) {

    static final long UNLIMITED = Long.MAX_VALUE;

    private static final int MAX_PERCENT = 1000;

    static Overage ofTokens(long tokens) {
        if (tokens < 0 || (tokens > LimitBounds.MAX_TOKENS && tokens != UNLIMITED)) {
            throw new IllegalArgumentException(
                    "An overage must be from 0 to " + LimitBounds.MAX_TOKENS + ", or unlimited, but is " + tokens);
        }
        return new Overage(tokens, 0);
    }

    static Overage ofPercent(int percent) {
        if (percent < 0 || percent > MAX_PERCENT) {
            throw new IllegalArgumentException(
                    "An overage must be from 0% to " + MAX_PERCENT + "%, but is " + percent + "%");
        }
        return new Overage(0, percent);
    }

    long beyond(long quota) {
        return percent == 0 ? tokens : quota * percent / 100;
    }

    Overage scaledBy(double factor) {
        return tokens == 0 || tokens == UNLIMITED ? this : ofTokens(LimitBounds.scaled(tokens, factor));
    }

    @Override
    public String toString() {
        return percent > 0 ? percent + "%" : tokens == UNLIMITED ? "unlimited" : Long.toString(tokens);
    }
}
