package dev.ratelimit.model;

import java.math.BigInteger;

/** An exact fraction with a positive denominator. */
record Rational(BigInteger numerator, BigInteger denominator) {

    Rational {
        BigInteger common = numerator.gcd(denominator);
        numerator = numerator.divide(common);
        denominator = denominator.divide(common);
    }

    static Rational of(long whole) {
        return of(whole, 1);
    }

    static Rational of(long numerator, long denominator) {
        return new Rational(BigInteger.valueOf(numerator), BigInteger.valueOf(denominator));
    }

    Rational plus(Rational other) {
        return new Rational(
                numerator.multiply(other.denominator).add(other.numerator.multiply(denominator)),
                denominator.multiply(other.denominator));
    }

    Rational times(long factor) {
        return new Rational(numerator.multiply(BigInteger.valueOf(factor)), denominator);
    }

    boolean atLeast(long whole) {
        return numerator.compareTo(denominator.multiply(BigInteger.valueOf(whole))) >= 0;
    }

    long floor() {
        return roundedDownTo(1).numerator.longValueExact();
    }

    /** Rounds down to a multiple of 1 / steps. */
    Rational roundedDownTo(long steps) {
        BigInteger scaled = numerator.multiply(BigInteger.valueOf(steps));
        return new Rational(scaled.subtract(scaled.mod(denominator)).divide(denominator), BigInteger.valueOf(steps));
    }
}
