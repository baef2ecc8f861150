package dev.ratelimit;

import java.math.BigDecimal;
import java.math.BigInteger;
import java.time.Duration;
import java.time.temporal.ChronoUnit;

/**
 * A token bucket's rate as a fraction in lowest terms, which every store can keep exactly.
 *
 * @param fillTime how long the bucket takes to fill from empty
 */
record Refill(long tokens, Duration period, Duration fillTime) {

    private static final Duration MAX_FILL_TIME = Duration.ofDays(36_500);

    /** Takes a burst and an amount that are above zero. */
    static Refill of(long burst, BigDecimal amount, Duration period) {
        int decimals = Math.max(0, amount.scale());
        BigInteger tokens = amount.movePointRight(decimals).toBigIntegerExact();
        BigInteger micros = micros(period).multiply(BigInteger.TEN.pow(decimals));
        BigInteger common = tokens.gcd(micros);
        tokens = tokens.divide(common);
        micros = micros.divide(common);
        if (tokens.compareTo(BigInteger.valueOf(LimitBounds.MAX_TOKENS)) > 0
                || micros.compareTo(micros(LimitBounds.MAX_PERIOD)) > 0) {
            throw new IllegalArgumentException("A refill of " + amount.toPlainString() + " in "
                    + RateText.format(period) + " is too large or has too many digits to keep exactly;"
                    + " write it as whole tokens in a period, such as 10/1m");
        }
        BigInteger fillTime = BigInteger.valueOf(burst)
                .multiply(micros)
                .add(tokens.subtract(BigInteger.ONE))
                .divide(tokens);
        if (fillTime.compareTo(micros(MAX_FILL_TIME)) > 0) {
            throw new IllegalArgumentException("A burst of " + burst + " would take over 100 years to refill at "
                    + amount.toPlainString() + " in " + RateText.format(period));
        }
        return new Refill(tokens.longValue(), duration(micros), duration(fillTime));
    }

    /** Writes the bucket as people would: {@code 100/1m} where that is exact, and else with its burst apart. */
    String describe(long burst) {
        boolean exact = BigInteger.valueOf(burst)
                .multiply(micros(period))
                .equals(BigInteger.valueOf(tokens).multiply(micros(fillTime)));
        return exact
                ? burst + "/" + RateText.format(fillTime)
                : "burst " + burst + ", refill " + tokens + "/" + RateText.format(period);
    }

    private static BigInteger micros(Duration duration) {
        return BigInteger.valueOf(duration.toNanos() / 1000);
    }

    private static Duration duration(BigInteger micros) {
        return Duration.of(micros.longValueExact(), ChronoUnit.MICROS);
    }
}
