package dev.ratelimit.internal.config;

import java.util.ArrayList;
import java.util.List;

/** Whether a field takes a list, and which commas part one that is written on a line, as in a properties file. */
public enum Syntax {
    /** One value, commas and all. */
    SINGLE,
    /** A list that every comma parts. */
    WORDS,
    /** A list, unless commas enclose it all, as in <code>,{claim.roles},</code>. */
    TEMPLATES,
    /** A list that spares the comma of {@code 1,000/d}. */
    RATES,
    /** A list that spares a comma inside a segment. */
    PATHS;

    /** Returns the values in a text. Commas between braces, as in a regex, part nothing. */
    List<String> split(String text) {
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
            case SINGLE -> false;
            case WORDS -> true;
            case TEMPLATES -> !(text.startsWith(",") && text.endsWith(","));
            case RATES -> comma == 0 || !Character.isDigit(text.charAt(comma - 1));
            case PATHS -> text.startsWith("/", comma + 1) || text.startsWith(" ", comma + 1);
        };
    }
}
