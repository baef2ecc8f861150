package dev.ratelimit.internal.config;

import dev.ratelimit.internal.rule.Extensions;
import dev.ratelimit.internal.text.Spelling;
import dev.ratelimit.rules.RuleProblem;
import java.math.BigDecimal;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.Function;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Turns an entry's texts into values, noting each mistake and going on, so that all are reported together. */
final class EntryReader {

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

    /** Reads the name of one of the application's beans of a type. */
    @Nullable
    String bean(Field field, String type, Set<String> known, Extensions extensions) {
        return optional(field, bean -> {
            if (!known.contains(bean) && !extensions.acceptAnyName()) {
                throw new IllegalArgumentException("no " + type + " bean is named " + Spelling.quote(bean) + "; "
                        + Spelling.suggest(bean, new TreeSet<>(known)));
            }
            return bean;
        });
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
