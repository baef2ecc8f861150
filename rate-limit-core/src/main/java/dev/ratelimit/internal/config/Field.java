package dev.ratelimit.internal.config;

import dev.ratelimit.internal.text.Spelling;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.function.Function;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** The fields of a rule. */
public enum Field {
    NAME,
    PATTERN,
    PATH,
    METHODS,
    IPS,
    LIMIT,
    BURST,
    REFILL,
    ALGORITHM,
    POLICY,
    BUCKET_KEY,
    COST,
    COST_BEAN,
    COUNT,
    SUCCESS_BEAN,
    GROUP,
    EXEMPT,
    SHADOW,
    ON_FAILURE;

    public static final List<Field> OF_A_LIMIT = List.of(LIMIT, BURST, REFILL, ALGORITHM);

    private static final Map<String, Field> BY_FOLDED_KEY = Arrays.stream(values())
            .collect(Collectors.toMap(field -> Spelling.fold(field.name()), Function.identity()));

    static @Nullable Field named(String key) {
        return BY_FOLDED_KEY.get(Spelling.fold(key));
    }

    String key() {
        return name().toLowerCase(Locale.ROOT).replace('_', '-');
    }

    boolean takesList() {
        return this == PATH || this == METHODS || this == IPS || this == LIMIT || this == COUNT;
    }

    /** Splits a list that is written on one line, as in a properties file, sparing {@code 1,000/d} and regexes. */
    public List<String> split(String text) {
        List<String> values = new ArrayList<>();
        int start = 0;
        int depth = 0;
        for (int i = 0; i < text.length(); i++) {
            char c = text.charAt(i);
            depth += c == '{' ? 1 : c == '}' ? -1 : 0;
            if (c == ',' && depth == 0 && separates(text, i)) {
                values.add(text.substring(start, i).strip());
                start = i + 1;
            }
        }
        values.add(text.substring(start).strip());
        return values;
    }

    private boolean separates(String text, int comma) {
        return switch (this) {
            case LIMIT -> comma == 0 || !Character.isDigit(text.charAt(comma - 1));
            case PATH -> text.startsWith("/", comma + 1) || text.startsWith(" ", comma + 1);
            default -> takesList();
        };
    }
}
