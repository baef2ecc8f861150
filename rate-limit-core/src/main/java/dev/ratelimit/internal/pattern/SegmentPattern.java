package dev.ratelimit.internal.pattern;

import dev.ratelimit.internal.text.Spelling;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;
import java.util.regex.PatternSyntaxException;
import org.jspecify.annotations.Nullable;

/** What a path pattern has between two slashes. Only a constraint, as in <code>{id:\d+}</code>, needs a regex. */
public final class SegmentPattern {

    private static final Pattern VARIABLE_NAME = Pattern.compile("[\\p{L}_$][\\p{L}\\p{N}_$-]*");

    private final String text;
    /** One more than there are wildcards; {@code ?} in them is any character. */
    private final List<String> literals = new ArrayList<>();
    /** For each wildcard, its variable or the empty text. */
    private final List<String> wildcards = new ArrayList<>();

    private final @Nullable ConstrainedSegment regex;
    private final @Nullable ConstrainedSegment regexIgnoringCase;

    SegmentPattern(String text) {
        this.text = text;
        List<@Nullable String> constraints = new ArrayList<>();
        boolean constrained = false;
        int start = 0;
        int at = 0;
        while (at < text.length()) {
            char c = text.charAt(at);
            if (c == '}') {
                throw new IllegalArgumentException("a } has no {");
            }
            if (c != '*' && c != '{') {

                at++;
                continue;
            }
            int close = c == '*' ? at : closingBrace(text, at);
            String[] variable =
                    c == '*' ? new String[] {""} : text.substring(at + 1, close).split(":", 2);
            constrained |= variable.length == 2;
            constraints.add(variable.length == 2 ? variable[1] : null);
            literals.add(text.substring(start, at));
            wildcards.add(c == '*' ? "" : checkedName(variable[0]));
            at = close + 1;
            start = at;
        }
        literals.add(text.substring(start));
        try {
            regex = constrained ? new ConstrainedSegment(literals, constraints, 0) : null;
            regexIgnoringCase =
                    constrained ? new ConstrainedSegment(literals, constraints, Pattern.CASE_INSENSITIVE) : null;
        } catch (PatternSyntaxException e) {
            throw new IllegalArgumentException("a variable's regular expression is invalid: " + e.getDescription(), e);
        }
    }

    static int closingBrace(String text, int open) {
        int depth = 0;
        int at = open;
        while (at < text.length()) {
            char c = text.charAt(at);
            depth += c == '{' ? 1 : c == '}' ? -1 : 0;
            if (depth == 0) {
                return at;
            }
            at += c == '\\' ? 2 : 1;
        }
        throw new IllegalArgumentException("a { has no }");
    }

    static String checkedName(String name) {
        if (!VARIABLE_NAME.matcher(name).matches()) {
            throw new IllegalArgumentException(Spelling.quote(name) + " is not a variable's name");
        }
        return name;
    }

    /** Returns the only text that matches, if there is just one. */
    public @Nullable String literal() {
        return wildcards.isEmpty() && text.indexOf('?') < 0 ? text : null;
    }

    List<String> variables() {
        return wildcards.stream().filter(name -> !name.isEmpty()).toList();
    }

    boolean covers(SegmentPattern other) {
        String literal = other.literal();
        if (literal != null) {
            return matches(literal, true, false, null);
        }
        boolean any = regex == null
                && wildcards.size() == 1
                && String.join("", literals).isEmpty();
        return any || text.equals(other.text);
    }

    boolean matches(String segment, boolean last, boolean ignoreCase, @Nullable Map<String, String> variables) {
        if (wildcards.isEmpty()) {
            return segment.length() == text.length() && fits(text, segment, 0, ignoreCase);
        }
        if (segment.isEmpty()) {
            return last && text.equals("*");
        }
        ConstrainedSegment constraint = ignoreCase ? regexIgnoringCase : regex;
        return constraint == null
                ? matchesGreedily(segment, ignoreCase, variables)
                : fill(constraint.match(segment), variables);
    }

    /** Placing each literal as far right as it goes gives what greedy groups would, without their backtracking. */
    private boolean matchesGreedily(String segment, boolean ignoreCase, @Nullable Map<String, String> variables) {
        String prefix = literals.get(0);
        String suffix = literals.get(wildcards.size());
        int end = segment.length() - suffix.length();
        if (end < prefix.length() || !fits(prefix, segment, 0, ignoreCase) || !fits(suffix, segment, end, ignoreCase)) {
            return false;
        }
        for (int i = wildcards.size() - 1; i >= 0; i--) {
            String literal = literals.get(i);
            int at = i == 0 ? 0 : end - literal.length();
            while (i > 0 && at >= prefix.length() && !fits(literal, segment, at, ignoreCase)) {
                at--;
            }
            if (i > 0 && at < prefix.length()) {
                return false;
            }
            if (variables != null && !wildcards.get(i).isEmpty()) {
                variables.put(wildcards.get(i), segment.substring(at + literal.length(), end));
            }
            end = at;
        }
        return true;
    }

    private boolean fill(String @Nullable [] values, @Nullable Map<String, String> variables) {
        if (values == null) {
            return false;
        }
        for (int i = 0; variables != null && i < wildcards.size(); i++) {
            if (!wildcards.get(i).isEmpty()) {
                variables.put(wildcards.get(i), values[i]);
            }
        }
        return true;
    }

    private static boolean fits(String literal, String segment, int offset, boolean ignoreCase) {
        for (int i = 0; i < literal.length(); i++) {
            char wanted = literal.charAt(i);
            char found = segment.charAt(offset + i);
            if (wanted != found
                    && wanted != '?'
                    && !(ignoreCase && Character.toLowerCase(wanted) == Character.toLowerCase(found))) {
                return false;
            }
        }
        return true;
    }
}
