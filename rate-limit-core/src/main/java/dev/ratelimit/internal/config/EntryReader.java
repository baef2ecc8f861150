package dev.ratelimit.internal.config;

import dev.ratelimit.Limit;
import dev.ratelimit.internal.text.Spelling;
import dev.ratelimit.rules.RuleProblem;
import java.math.BigDecimal;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.function.Function;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Turns an entry's texts into values, noting each mistake and going on, so that all are reported together. */
final class EntryReader {

    private static final int MAX_LIMITS = 8;

    private final Entry entry;
    private final @Nullable String name;
    private final List<RuleProblem> problems;

    EntryReader(Entry entry, @Nullable String name) {
        this.entry = entry;
        this.name = name;
        this.problems = new ArrayList<>(entry.flaws(name));
    }

    List<RuleProblem> problems() {
        return problems;
    }

    void refuse(Field field, String message) {
        problems.add(entry.problem(name, field, message));
    }

    <T> T attempt(Field field, Supplier<T> reader, T fallback) {
        try {
            return reader.get();
        } catch (IllegalArgumentException e) {
            refuse(field, "" + e.getMessage());
            return fallback;
        }
    }

    <T> List<T> all(Field field, Function<String, T> parser) {
        return attempt(field, () -> entry.all(field).stream().map(parser).toList(), List.of());
    }

    <T> @Nullable T optional(Field field, Function<String, T> parser) {
        List<T> values = all(field, parser);
        return values.isEmpty() ? null : values.get(0);
    }

    <T> T one(Field field, Function<String, T> parser, T fallback) {
        T value = optional(field, parser);
        return value == null ? fallback : value;
    }

    /** Reads the limit that the entry spells out, scaled; empty after a mistake. */
    List<Limit> limits(double multiplier) {
        Limit.Algorithm algorithm =
                one(Field.ALGORITHM, text -> constant(text, Limit.Algorithm.values()), Limit.Algorithm.TOKEN_BUCKET);
        if (entry.has(Field.LIMIT)) {
            if (entry.has(Field.BURST) || entry.has(Field.REFILL)) {
                refuse(Field.LIMIT, "give either 'limit', or 'burst' with 'refill', not both");
            }
            List<Limit> limits =
                    all(Field.LIMIT, text -> Limit.parse(text, algorithm).scaledBy(multiplier));
            if (limits.stream().map(Limit::window).distinct().count() < limits.size()) {
                refuse(Field.LIMIT, "two limits have the same period; keep the smaller one");
            } else if (limits.size() > MAX_LIMITS) {
                refuse(Field.LIMIT, "a rule has at most " + MAX_LIMITS + " limits");
            }
            return limits;
        }
        Long burst = optional(Field.BURST, EntryReader::wholeNumber);
        if (!entry.has(Field.BURST)) {
            refuse(
                    entry.has(Field.REFILL) ? Field.BURST : Field.LIMIT,
                    "it is missing; give 'limit: 100/1m', or 'burst' with 'refill', or a 'policy', or 'exempt: true'");
        } else if (algorithm != Limit.Algorithm.TOKEN_BUCKET) {
            String name = algorithm.name().toLowerCase(Locale.ROOT).replace('_', ' ');
            refuse(Field.ALGORITHM, "a " + name + " takes 'limit: 100/1m', not 'burst' and 'refill'");
        } else if (burst != null && entry.has(Field.REFILL)) {
            return all(Field.REFILL, text -> Limit.tokenBucket(burst, text).scaledBy(multiplier));
        } else if (burst != null && burst == 0) {
            return List.of(Limit.hardBlock());
        } else if (burst != null) {
            refuse(Field.REFILL, "it is missing; give tokens a second, such as 10, or a rate, such as 10/1m");
        }
        return List.of();
    }

    static long wholeNumber(String text) {
        if (text.startsWith("-")) {
            throw new IllegalArgumentException("it must not be negative, but is " + Spelling.quote(text));
        }
        // 1.000 is left out: it is one in some countries and a thousand in others.
        if (text.matches("\\+?(\\d{1,18}|\\d{1,3}([,_ ]\\d{3}){1,5})(\\.00?)?")) {
            return new BigDecimal(text.replaceAll("[,_ ]", "")).longValueExact();
        }
        throw new IllegalArgumentException(Spelling.quote(text) + " is not a whole number, such as 5 or 1000");
    }

    static boolean flag(String text) {
        return switch (text.toLowerCase(Locale.ROOT)) {
            case "true", "yes", "on", "1" -> true;
            case "false", "no", "off", "0" -> false;
            default -> throw new IllegalArgumentException(Spelling.quote(text) + " is neither true nor false");
        };
    }

    static <E extends Enum<E>> E constant(String text, E[] constants) {
        for (E constant : constants) {
            if (Spelling.fold(constant.name()).equals(Spelling.fold(text))) {
                return constant;
            }
        }
        List<String> known = Arrays.stream(constants)
                .map(constant -> constant.name().toLowerCase(Locale.ROOT).replace('_', '-'))
                .toList();
        throw new IllegalArgumentException(Spelling.quote(text) + " is not known; " + Spelling.suggest(text, known));
    }
}
