package dev.ratelimit.internal.pattern;

import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/** A pattern over a whole text in which {@code *} matches anything, as little as it can. Takes linear time. */
public final class Glob {

    private final String text;
    private final String[] literals;
    /** For each literal, the Knuth-Morris-Pratt table: {@code indexOf} would take quadratic time on crafted input. */
    private final int[][] fallbacks;

    public Glob(String text) {
        this.text = text;
        this.literals = text.split("\\*", -1);
        this.fallbacks = Arrays.stream(literals).map(Glob::fallbacks).toArray(int[][]::new);
    }

    public int stars() {
        return literals.length - 1;
    }

    /** Returns the start and the end of each capture in turn, or null if the input does not match. */
    public int @Nullable [] match(String input) {
        int stars = stars();
        if (stars == 0) {
            return input.equals(text) ? new int[0] : null;
        }
        int at = literals[0].length();
        int end = input.length() - literals[stars].length();
        if (at > end || !input.startsWith(literals[0]) || !input.endsWith(literals[stars])) {
            return null;
        }
        int[] captures = new int[2 * stars];
        for (int star = 0; star < stars; star++) {
            int next = star == stars - 1 ? end : find(star + 1, input, at, end);
            if (next < 0) {
                return null;
            }
            captures[2 * star] = at;
            captures[2 * star + 1] = next;
            at = next + literals[star + 1].length();
        }
        return captures;
    }

    /** Tells whether this matches all that the other does: only a star here can match a star in the other's text. */
    public boolean covers(Glob other) {
        return match(other.text) != null;
    }

    private int find(int index, String input, int from, int end) {
        String literal = literals[index];
        int matched = 0;
        int at = from;
        while (matched < literal.length()) {
            if (at == end) {
                return -1;
            }
            matched = step(literal, fallbacks[index], matched, input.charAt(at++));
        }
        return at - matched;
    }

    private static int[] fallbacks(String literal) {
        int[] table = new int[literal.length()];
        for (int i = 1; i < table.length; i++) {
            table[i] = step(literal, table, table[i - 1], literal.charAt(i));
        }
        return table;
    }

    private static int step(String literal, int[] table, int matched, char next) {
        int length = matched;
        while (length > 0 && literal.charAt(length) != next) {
            length = table[length - 1];
        }
        return literal.charAt(length) == next ? length + 1 : 0;
    }

    @Override
    public String toString() {
        return text;
    }
}
