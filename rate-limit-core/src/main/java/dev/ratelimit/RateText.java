package dev.ratelimit;

import java.math.BigDecimal;
import java.math.MathContext;
import java.math.RoundingMode;
import java.time.Duration;
import java.time.format.DateTimeParseException;
import java.util.List;
import java.util.Locale;
import java.util.Objects;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** A rate as someone typed it: an amount in a period. */
record RateText(String text, BigDecimal amount, Duration period) {

    private record Unit(long micros, List<String> names) {
        Unit(Duration length, String... names) {
            this(length.toNanos() / 1000, List.of(names));
        }
    }

    private static final int MAX_LENGTH = 100;
    private static final int MAX_DECIMALS = 8;
    private static final Duration YEAR = Duration.ofDays(360);
    private static final List<Unit> PRINTED_UNITS = List.of(
            new Unit(Duration.ofDays(1), "d", "day", "days"),
            new Unit(Duration.ofHours(1), "h", "hr", "hrs", "hour", "hours"),
            new Unit(Duration.ofMinutes(1), "m", "min", "mins", "minute", "minutes"),
            new Unit(Duration.ofSeconds(1), "s", "sec", "secs", "second", "seconds"),
            new Unit(Duration.ofMillis(1), "ms", "milli", "millis", "millisecond", "milliseconds"),
            new Unit(Duration.ofNanos(1000), "us", "microsecond", "microseconds"));
    private static final List<Unit> LONG_UNITS = List.of(
            new Unit(Duration.ofDays(7), "w", "wk", "week", "weeks"),
            new Unit(Duration.ofDays(30), "mo", "month", "months"),
            new Unit(Duration.ofDays(365), "y", "yr", "year", "years"));

    private static final Pattern RATE = Pattern.compile(
            "([^/a-z]*?) ?(?:r|reqs?|requests?|tokens?)? ?(?:/|per\\b|every\\b) ?(.*)", Pattern.CASE_INSENSITIVE);
    private static final Pattern AMOUNT =
            Pattern.compile("(?:[1-9]\\d{0,2}(?:[, ]\\d{3})+|\\d+(?:_\\d+)*)(?:\\.\\d+)?|\\.\\d+");
    private static final Pattern EXPONENT = Pattern.compile("\\d+(?:\\.\\d+)?[eE][-+]?\\d{1,2}");
    private static final Pattern PERIOD_PART = Pattern.compile("(\\d+(?:\\.\\d+)?)? ?([a-zA-Z]+) ?");

    static RateText parse(String rate) {
        String text = tidy(rate);
        Matcher parts = RATE.matcher(text);
        if (!parts.matches()) {
            throw invalid(text, "write an amount and a period, such as 100/1m" + hint(text));
        }
        return new RateText(text, amount(text, parts.group(1).strip()), period(text, parts.group(2)));
    }

    /** A refill may also be a bare number of tokens a second, which YAML may hand over with an exponent. */
    static RateText parseRefill(String refill) {
        String text = tidy(refill);
        if (RATE.matcher(text).matches()) {
            return parse(text);
        }
        BigDecimal amount = EXPONENT.matcher(text).matches() ? new BigDecimal(text) : amount(text, text);
        if (amount.stripTrailingZeros().scale() <= MAX_DECIMALS) {
            return new RateText(text, amount, Duration.ofSeconds(1));
        }
        // A rate that a program worked out, such as 10 / 60.0, has more digits than a store can keep.
        BigDecimal perYear = amount.multiply(BigDecimal.valueOf(YEAR.toSeconds()));
        return amount.compareTo(BigDecimal.ONE) < 0
                ? new RateText(text, perYear.setScale(1, RoundingMode.HALF_UP), YEAR)
                : new RateText(text, amount.round(new MathContext(9)), Duration.ofSeconds(1));
    }

    static String format(Duration period) {
        long micros = period.toNanos() / 1000;
        Unit unit = PRINTED_UNITS.stream()
                .filter(candidate -> micros % candidate.micros == 0)
                .findFirst()
                .orElseThrow();
        return micros / unit.micros + unit.names.get(0);
    }

    /** Returns the period as it was typed. */
    String writtenPeriod() {
        return RATE.matcher(text).replaceFirst("$2");
    }

    long wholeAmount() {
        if (amount.scale() == 3 && amount.signum() > 0) {
            throw invalid(text, "the point could be a decimal point or mark thousands; write a plain whole number");
        }
        if (amount.stripTrailingZeros().scale() > 0) {
            throw invalid(text, "the amount must be whole; lengthen the period instead, such as 1/2s");
        }
        if (amount.toBigInteger().bitLength() >= Long.SIZE) {
            throw invalid(text, "the amount is too large");
        }
        return amount.longValue();
    }

    private static String tidy(String text) {
        if (Objects.requireNonNull(text, "rate").length() > MAX_LENGTH) {
            throw new IllegalArgumentException(
                    "A rate has at most " + MAX_LENGTH + " characters, but this has " + text.length());
        }
        return text.replaceAll("[\\h\\v\\p{Cc}]+", " ").strip();
    }

    private static BigDecimal amount(String text, String amount) {
        if (amount.startsWith("-")) {
            throw invalid(text, "the amount must not be negative");
        }
        if (!AMOUNT.matcher(amount).matches()) {
            throw invalid(text, "the amount must be a number, such as 100, 1,000 or 0.5");
        }
        return new BigDecimal(amount.replaceAll("[,_ ]", ""));
    }

    private static Duration period(String text, String period) {
        if (period.startsWith("-")) {
            throw invalid(text, "the period must not be negative");
        }
        if (period.matches("[\\d.]*")) {
            throw invalid(text, "the period has no unit; add one of ms, s, m, h or d");
        }
        if (period.matches("[\\d.]* ?M|[pP]\\d+[mM]")) {
            throw invalid(text, "M could mean minutes or months; write m or min for minutes, or 30d for a month");
        }
        if (period.startsWith("P") || period.startsWith("p")) {
            try {
                return Duration.parse(period);
            } catch (DateTimeParseException e) {
                throw invalid(text, "the period is not an ISO 8601 duration, such as PT1M or P1D");
            }
        }
        return sumOfParts(text, period);
    }

    private static Duration sumOfParts(String text, String period) {
        BigDecimal micros = BigDecimal.ZERO;
        Matcher part = PERIOD_PART.matcher(period);
        for (int at = 0; at < period.length(); at = part.end()) {
            if (!part.region(at, period.length()).lookingAt() || (at > 0 && part.group(1) == null)) {
                throw invalid(text, "write the period as a number and a unit, such as 30s or 1h30m");
            }
            BigDecimal count = part.group(1) == null ? BigDecimal.ONE : new BigDecimal(part.group(1));
            micros = micros.add(count.multiply(BigDecimal.valueOf(unitMicros(text, part.group(2)))));
        }
        try {
            return Duration.ofNanos(micros.movePointRight(3).longValueExact());
        } catch (ArithmeticException e) {
            throw invalid(text, "the period must be whole microseconds, and at most 10 years");
        }
    }

    private static long unitMicros(String text, String name) {
        for (List<Unit> units : List.of(PRINTED_UNITS, LONG_UNITS)) {
            for (Unit unit : units) {
                if (unit.names.contains(name.toLowerCase(Locale.ROOT))) {
                    return unit.micros;
                }
            }
        }
        throw invalid(text, "'" + name + "' is not a unit; use ms, s, m, h, d, week, month or year");
    }

    private static String hint(String text) {
        if (text.contains("${")) {
            return "; this property is not set, or is in a rule file, where none is resolved";
        }
        return text.matches("\\d{1,3}") ? "; in a list a comma ends the rate, so write 1000 for 1,000" : "";
    }

    private static IllegalArgumentException invalid(String text, String cause) {
        return new IllegalArgumentException("Invalid rate '" + text + "': " + cause);
    }
}
