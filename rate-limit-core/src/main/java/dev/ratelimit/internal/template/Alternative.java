package dev.ratelimit.internal.template;

import dev.ratelimit.internal.text.Spelling;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** One of the words between a pair of braces, and whether a {@code lower(...)} surrounds it. */
record Alternative(String word, boolean lowered) {

    private static final Pattern OPENING = Pattern.compile("lower\\s*\\(\\s*", Pattern.CASE_INSENSITIVE);

    /** Splits what stands between braces. Without a {@code lower(}, a parenthesis is just a part of a name. */
    static List<Alternative> split(String text) {
        List<Alternative> alternatives = new ArrayList<>();
        int depth = 0;
        boolean anyLowered = false;
        for (String piece : text.split("\\|", -1)) {
            String word = piece.strip();
            for (Matcher opening = OPENING.matcher(word); opening.lookingAt(); opening.reset(word)) {
                word = word.substring(opening.end());
                depth++;
            }
            boolean lowered = depth > 0;
            anyLowered |= lowered;
            while (anyLowered && closes(word)) {
                if (depth == 0 || !word.endsWith(")")) {
                    throw malformed(text, "has a ) that does not end a lower(");
                }
                word = word.substring(0, word.length() - 1).strip();
                depth--;
            }
            if (lowered && word.isEmpty()) {
                throw malformed(text, "lacks a placeholder");
            }
            alternatives.add(new Alternative(word, lowered));
        }
        if (depth > 0) {
            throw malformed(text, "has a lower( with no )");
        }
        return alternatives;
    }

    private static boolean closes(String word) {
        return word.replace("(", "").length() > word.replace(")", "").length();
    }

    private static IllegalArgumentException malformed(String text, String fault) {
        return new IllegalArgumentException(Spelling.quote("{" + text + "}") + " " + fault
                + "; write it as {lower(form.username)} or {lower(user|header.X-Name)}, with no braces inside");
    }
}
