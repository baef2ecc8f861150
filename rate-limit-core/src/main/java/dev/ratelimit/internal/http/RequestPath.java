package dev.ratelimit.internal.http;

import dev.ratelimit.internal.text.LetterCase;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/**
 * One variant of a request's path, as decoded segments.
 *
 * <p>Spring MVC routes {@code /a/../b} to a handler of {@code /a/**}, while a servlet container sends it to {@code /b}.
 * An oddly spelt path therefore has two variants, and the rules that win under each of them all apply. No spelling can
 * then escape a limit, or gain an exemption or a more generous rule.
 */
public final class RequestPath {

    private final String text;
    private final String[] segments;
    private final boolean resolved;
    private final boolean ignoreCase;

    private RequestPath(String text, String[] segments, boolean resolved, boolean ignoreCase) {
        this.text = text;
        this.segments = segments;
        this.resolved = resolved;
        this.ignoreCase = ignoreCase;
    }

    /** Returns the variants of a path as it was sent, the plainest first. */
    public static List<RequestPath> variants(String raw, boolean ignoreCase) {
        String path = raw.startsWith("/") ? raw : "/" + raw;
        String[] segments = split(path);
        boolean hiddenSlash = false;
        if (path.indexOf('%') >= 0 || path.indexOf(';') >= 0) {
            for (int i = 0; i < segments.length; i++) {
                int parameters = segments[i].indexOf(';');
                String name = parameters < 0 ? segments[i] : segments[i].substring(0, parameters);
                segments[i] = Percent.decode(name, StandardCharsets.UTF_8);
                hiddenSlash |= segments[i].indexOf('/') >= 0;
            }
            path = "/" + String.join("/", segments);
        }
        RequestPath routed = of(path, segments, false, ignoreCase);
        boolean plain = !hiddenSlash && path.indexOf('\\') < 0 && allAreNames(segments);
        return plain ? List.of(routed) : List.of(resolve(path, ignoreCase), routed);
    }

    private static RequestPath of(String text, String[] segments, boolean resolved, boolean ignoreCase) {
        return new RequestPath(ignoreCase ? LetterCase.lower(text) : text, segments, resolved, ignoreCase);
    }

    /** Splits at every slash after the first, so that a trailing slash leaves an empty segment. */
    static String[] split(String path) {
        int count = 1;
        for (int at = 1; at < path.length(); at++) {
            count += path.charAt(at) == '/' ? 1 : 0;
        }
        String[] segments = new String[count];
        int start = 1;
        for (int i = 0; i < count; i++) {
            int end = i == count - 1 ? path.length() : path.indexOf('/', start);
            segments[i] = path.substring(start, end);
            start = end + 1;
        }
        return segments;
    }

    private static boolean allAreNames(String[] segments) {
        for (String segment : segments) {
            if ((segment.isEmpty() && segments.length > 1) || segment.equals(".") || segment.equals("..")) {
                return false;
            }
        }
        return true;
    }

    private static RequestPath resolve(String decoded, boolean ignoreCase) {
        List<String> kept = new ArrayList<>();
        for (String segment : split(decoded.replace('\\', '/'))) {
            if (segment.equals("..")) {
                if (!kept.isEmpty()) {
                    kept.remove(kept.size() - 1);
                }
            } else if (!segment.isEmpty() && !segment.equals(".")) {
                kept.add(segment);
            }
        }
        String text = "/" + String.join("/", kept);
        return of(text, split(text), true, ignoreCase);
    }

    public String text() {
        return text;
    }

    public String[] segments() {
        return segments;
    }

    /** Tells whether this also stands for itself with a trailing slash, which resolving has dropped. */
    public boolean slashOptional() {
        return resolved;
    }

    public String[] segmentsWithSlash() {
        String[] longer = Arrays.copyOf(segments, segments.length + 1);
        longer[segments.length] = "";
        return longer;
    }

    public boolean ignoreCase() {
        return ignoreCase;
    }
}
