package dev.ratelimit.internal.match;

import dev.ratelimit.internal.http.RequestPath;
import dev.ratelimit.internal.pattern.PathPattern;
import dev.ratelimit.internal.pattern.SegmentPattern;
import dev.ratelimit.internal.rule.CompiledRule;
import java.util.AbstractList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** A tree over path segments that narrows a group to the few rules that could match, however many it has. */
final class PathIndex {

    private static final int[] NONE = {};

    private static final class Branch {
        final Map<String, Branch> byLiteral = new HashMap<>();

        @Nullable
        Branch byWildcard;

        int[] endingHere = NONE;
        int[] openFromHere = NONE;
    }

    private final Branch root = new Branch();
    private final List<CompiledRule> rules;
    private final boolean ignoreCase;

    PathIndex(List<CompiledRule> rules, boolean ignoreCase) {
        this.rules = rules;
        this.ignoreCase = ignoreCase;
        for (int position = 0; position < rules.size(); position++) {
            List<PathPattern> paths = rules.get(position).conditions().paths();
            int[] rule = {position};
            if (paths.isEmpty()) {
                root.openFromHere = union(root.openFromHere, rule);
            }
            paths.forEach(path -> add(path, rule));
        }
    }

    private void add(PathPattern path, int[] rule) {
        Branch branch = root;
        for (SegmentPattern segment : indexed(path)) {
            String literal = segment.literal();
            if (literal != null) {
                branch = branch.byLiteral.computeIfAbsent(fold(literal), first -> new Branch());
            } else {
                if (branch.byWildcard == null) {
                    branch.byWildcard = new Branch();
                }
                branch = branch.byWildcard;
            }
        }
        if (path.open() == PathPattern.Open.NOWHERE) {
            branch.endingHere = union(branch.endingHere, rule);
        } else {
            branch.openFromHere = union(branch.openFromHere, rule);
        }
    }

    /** Returns the rules whose paths might match, in written order. */
    List<CompiledRule> candidates(RequestPath path) {
        int[] found = collect(root, path.segments(), 0);
        return at(path.slashOptional() ? union(found, collect(root, path.segmentsWithSlash(), 0)) : found);
    }

    /** Returns the rules whose paths might cover those of a rule, in written order; it is one of them itself. */
    List<CompiledRule> mightCover(CompiledRule rule) {
        List<PathPattern> paths = rule.conditions().paths();
        String[] sample = (paths.isEmpty() ? List.<SegmentPattern>of() : indexed(paths.get(0)))
                .stream()
                        .map(segment -> Objects.requireNonNullElse(segment.literal(), "*"))
                        .toArray(String[]::new);
        return at(collect(root, sample, 0));
    }

    private static List<SegmentPattern> indexed(PathPattern path) {
        return path.open() == PathPattern.Open.START ? List.of() : path.segments();
    }

    private List<CompiledRule> at(int[] positions) {
        return new AbstractList<>() {
            @Override
            public CompiledRule get(int index) {
                return rules.get(positions[index]);
            }

            @Override
            public int size() {
                return positions.length;
            }
        };
    }

    private int[] collect(@Nullable Branch branch, String[] segments, int depth) {
        if (branch == null) {
            return NONE;
        }
        if (depth == segments.length) {
            return union(branch.endingHere, branch.openFromHere);
        }
        Branch literal = branch.byLiteral.isEmpty() ? null : branch.byLiteral.get(fold(segments[depth]));
        int[] deeper = union(collect(literal, segments, depth + 1), collect(branch.byWildcard, segments, depth + 1));
        return union(deeper, branch.openFromHere);
    }

    private String fold(String segment) {
        if (!ignoreCase) {
            return segment;
        }
        char[] letters = segment.toCharArray();
        for (int i = 0; i < letters.length; i++) {
            letters[i] = Character.toLowerCase(letters[i]);
        }
        return new String(letters);
    }

    private static int[] union(int[] a, int[] b) {
        if (a.length == 0 || b.length == 0) {
            return a.length == 0 ? b : a;
        }
        int[] merged = new int[a.length + b.length];
        int i = 0;
        int j = 0;
        int size = 0;
        while (i < a.length || j < b.length) {
            int next = j == b.length || (i < a.length && a[i] <= b[j]) ? a[i++] : b[j++];
            if (size == 0 || merged[size - 1] != next) {
                merged[size++] = next;
            }
        }
        return size == merged.length ? merged : Arrays.copyOf(merged, size);
    }
}
