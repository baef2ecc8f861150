package dev.ratelimit.internal.pattern;

import java.util.ArrayList;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Matches a segment in which some variable has a regular expression, as in <code>{a}-{b}-{id:\d+}</code>.
 *
 * <p>In one expression for the whole segment, each wildcard without a constraint would multiply the time by the
 * segment's length. So the segment is cut at those wildcards, and each piece is placed once, as far right as it goes.
 * That gives what greedy groups would.
 */
final class ConstrainedSegment {

    /**
     * What stands between two wildcards that have no constraint.
     *
     * @param first the number of its first constrained wildcard
     * @param end the number of the wildcard that follows it
     */
    private record Piece(Pattern expression, int first, int end) {}

    private final List<Piece> pieces = new ArrayList<>();
    private final int wildcards;

    /** Takes the literals around the wildcards, and for each wildcard its expression, or null if it has none. */
    ConstrainedSegment(List<String> literals, List<@Nullable String> constraints, int flags) {
        wildcards = constraints.size();
        StringBuilder expression = new StringBuilder();
        int first = 0;
        for (int i = 0; i <= wildcards; i++) {
            literals.get(i)
                    .codePoints()
                    .forEach(c -> expression.append(c == '?' ? "." : Pattern.quote(Character.toString(c))));
            String constraint = i < wildcards ? constraints.get(i) : null;
            if (constraint != null) {
                expression.append("(?<v" + i + ">" + constraint + ")");
            } else {
                String whole = (first == 0 ? "" : ".*") + "(?<piece>" + expression + ")";
                pieces.add(new Piece(Pattern.compile(whole, Pattern.DOTALL | flags), first, i));
                expression.setLength(0);
                first = i + 1;
            }
        }
    }

    /** Returns what each wildcard matched, or null if the segment does not fit. */
    String @Nullable [] match(String segment) {
        String[] values = new String[wildcards];
        int limit = segment.length();
        for (int i = pieces.size() - 1; i >= 0; i--) {
            Piece piece = pieces.get(i);
            boolean last = i == pieces.size() - 1;
            Matcher matcher = piece.expression()
                    .matcher(segment)
                    .region(0, limit)
                    .useTransparentBounds(true)
                    .useAnchoringBounds(false);
            if (!fits(matcher, last)) {
                return null;
            }
            for (int wildcard = piece.first(); wildcard < piece.end(); wildcard++) {
                values[wildcard] = matcher.group("v" + wildcard);
            }
            if (!last) {
                values[piece.end()] = segment.substring(matcher.end(), limit);
            }
            limit = matcher.start("piece");
        }
        return values;
    }

    private static boolean fits(Matcher matcher, boolean toTheEnd) {
        try {
            return toTheEnd ? matcher.matches() : matcher.lookingAt();
        } catch (StackOverflowError e) {
            // A repeated group recurses for each character. A segment that long is treated as not fitting.
            return false;
        }
    }
}
