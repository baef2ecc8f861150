package dev.ratelimit.internal.pattern;

import dev.ratelimit.internal.http.Percent;
import dev.ratelimit.internal.http.RequestPath;
import dev.ratelimit.internal.text.Spelling;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** A path pattern in Spring's syntax, which matches what Spring's own does. */
public final class PathPattern {

    /** Where {@code **} or <code>{*name}</code> stands for any number of segments. */
    public enum Open {
        NOWHERE,
        START,
        END
    }

    private final String text;
    private final List<SegmentPattern> segments = new ArrayList<>();
    private final List<String> variables = new ArrayList<>();
    private final Open open;
    private final @Nullable String openVariable;

    private PathPattern(String text) {
        this.text = text;
        List<String> parts = split(text);
        int last = parts.size() - 1;
        open = isOpen(parts.get(last)) ? Open.END : isOpen(parts.get(0)) ? Open.START : Open.NOWHERE;
        String rest = open == Open.NOWHERE ? "**" : parts.remove(open == Open.END ? last : 0);
        openVariable = rest.equals("**") ? null : SegmentPattern.checkedName(rest.substring(2, rest.length() - 1));
        if (openVariable != null) {
            variables.add(openVariable);
        }
        for (String part : parts) {
            if (isOpen(part)) {
                throw new IllegalArgumentException(
                        part + " may stand only once, at the start or the end; use * for one segment");
            }
            SegmentPattern segment = new SegmentPattern(part);
            segments.add(segment);
            variables.addAll(segment.variables());
        }
        if (Set.copyOf(variables).size() < variables.size()) {
            throw new IllegalArgumentException("it names a variable twice");
        }
    }

    public static PathPattern parse(String written) {
        try {
            if (written.contains("://") || written.matches("[^{]*\\?\\w+=.*")) {
                throw new IllegalArgumentException("write only the path, with no host or query string");
            }
            if (written.startsWith("^") || written.equals(".*") || written.endsWith("/.*")) {
                throw new IllegalArgumentException("it is not a regular expression; write /api/** for all under /api");
            }
            if (written.matches("[A-Za-z]+ +/.*")) {
                throw new IllegalArgumentException("the method goes in the field 'methods'");
            }
            if (!written.contains("{")
                    && !Percent.decode(written, StandardCharsets.UTF_8).equals(written)) {
                throw new IllegalArgumentException("paths are matched decoded, so write the characters themselves");
            }
            return new PathPattern(written.startsWith("/") ? written : "/" + written);
        } catch (IllegalArgumentException e) {
            throw new IllegalArgumentException("invalid path " + Spelling.quote(written) + ": " + e.getMessage(), e);
        }
    }

    private static List<String> split(String text) {
        List<String> parts = new ArrayList<>();
        int start = 1;
        int at = 1;
        while (at < text.length()) {
            if (text.charAt(at) == '/') {
                parts.add(text.substring(start, at));
                start = at + 1;
            }
            at = (text.charAt(at) == '{' ? SegmentPattern.closingBrace(text, at) : at) + 1;
        }
        parts.add(text.substring(start));
        return parts;
    }

    private static boolean isOpen(String part) {
        return part.equals("**") || (part.startsWith("{*") && part.endsWith("}"));
    }

    public List<SegmentPattern> segments() {
        return segments;
    }

    public Open open() {
        return open;
    }

    public List<String> variables() {
        return variables;
    }

    public boolean matches(RequestPath path) {
        return matches(path, null);
    }

    /** Returns the variables of a path that matches. */
    public Map<String, String> extract(RequestPath path) {
        Map<String, String> values = new HashMap<>();
        return matches(path, values) ? values : Map.of();
    }

    private boolean matches(RequestPath path, @Nullable Map<String, String> values) {
        return matches(path.segments(), path.ignoreCase(), values)
                || (path.slashOptional() && matches(path.segmentsWithSlash(), path.ignoreCase(), values));
    }

    private boolean matches(String[] path, boolean ignoreCase, @Nullable Map<String, String> values) {
        int spare = path.length - segments.size();
        if (spare < 0 || (spare > 0 && open == Open.NOWHERE)) {
            return false;
        }
        int offset = open == Open.START ? spare : 0;
        for (int i = 0; i < segments.size(); i++) {
            boolean last = open != Open.END && i == segments.size() - 1;
            if (!segments.get(i).matches(path[offset + i], last, ignoreCase, values)) {
                return false;
            }
        }
        if (values != null && openVariable != null) {
            int from = open == Open.START ? 0 : segments.size();
            List<String> rest = Arrays.asList(path).subList(from, from + spare);
            values.put(openVariable, spare == 0 ? "" : "/" + String.join("/", rest));
        }
        return true;
    }

    public boolean matchesEverything() {
        return open == Open.END && segments.isEmpty();
    }

    /** Tells whether this surely matches every plain path that the other does. */
    public boolean covers(PathPattern other) {
        if (matchesEverything() || text.equals(other.text)) {
            return true;
        }
        boolean longEnough = open == Open.END
                ? other.open != Open.START && other.segments.size() >= segments.size()
                : open == Open.NOWHERE && other.open == Open.NOWHERE && other.segments.size() == segments.size();
        for (int i = segments.size() - 1; longEnough && i >= 0; i--) {
            if (!segments.get(i).covers(other.segments.get(i))) {
                return false;
            }
        }
        return longEnough;
    }

    /** Tells whether some path might match both. */
    public boolean overlaps(PathPattern other) {
        if (open == Open.START || other.open == Open.START) {
            return true;
        }
        int shared = Math.min(segments.size(), other.segments.size());
        for (int i = 0; i < shared; i++) {
            String mine = segments.get(i).literal();
            String theirs = other.segments.get(i).literal();
            if (mine != null && theirs != null && !mine.equals(theirs)) {
                return false;
            }
        }
        return segments.size() == other.segments.size() || (segments.size() == shared ? open : other.open) == Open.END;
    }

    @Override
    public String toString() {
        return text;
    }
}
