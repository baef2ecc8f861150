package dev.ratelimit.internal.text;

import java.util.Collection;

/** Compares names as people write them, and words the message for one that is not known. */
public final class Spelling {

    private static final int LONGEST_COMPARED = 100;

    private Spelling() {}

    /** Makes kebab-case, camelCase and snake_case equal. */
    public static String fold(String name) {
        return LetterCase.lower(name.strip()).replace("-", "").replace("_", "").replace(" ", "");
    }

    /** Quotes someone's text for a message. */
    public static String quote(String text) {
        return "'" + Text.printable(text) + "'";
    }

    /** Suggests the known name that is nearest, or lists them all if none is near. */
    public static String suggest(String written, Collection<String> known) {
        String folded = fold(written.substring(0, Math.min(written.length(), LONGEST_COMPARED)));
        String nearest = null;
        int least = Math.max(1, Math.min(3, folded.length() / 3)) + 2;
        for (String name : known) {
            String candidate = fold(name);
            int distance = distance(folded, candidate) + 1;
            boolean part = folded.length() > 1 && (candidate.endsWith(folded) || folded.startsWith(candidate));
            distance = part ? Math.min(distance, 2) : distance;
            if (distance < least) {
                least = distance;
                nearest = name;
            }
        }
        if (nearest != null) {
            return "did you mean '" + nearest + "'?";
        }
        return known.isEmpty() ? "there are none" : "use one of " + String.join(", ", known);
    }

    /** Counts insertions, deletions, replacements and swaps of neighbours. */
    private static int distance(String a, String b) {
        int[][] edits = new int[a.length() + 1][b.length() + 1];
        for (int i = 0; i <= a.length(); i++) {
            for (int j = 0; j <= b.length(); j++) {
                if (i == 0 || j == 0) {
                    edits[i][j] = i + j;
                    continue;
                }
                int replaced = edits[i - 1][j - 1] + (a.charAt(i - 1) == b.charAt(j - 1) ? 0 : 1);
                edits[i][j] = Math.min(replaced, Math.min(edits[i - 1][j], edits[i][j - 1]) + 1);
                if (i > 1 && j > 1 && a.charAt(i - 1) == b.charAt(j - 2) && a.charAt(i - 2) == b.charAt(j - 1)) {
                    edits[i][j] = Math.min(edits[i][j], edits[i - 2][j - 2] + 1);
                }
            }
        }
        return edits[a.length()][b.length()];
    }
}
