package dev.ratelimit.internal.match;

import dev.ratelimit.internal.http.IpRange;
import dev.ratelimit.internal.http.RequestPath;
import dev.ratelimit.internal.pattern.PathPattern;
import dev.ratelimit.internal.pattern.SegmentPattern;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.rule.Conditions;
import dev.ratelimit.internal.template.Signature;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** A tree over path segments that narrows a group to the few rules that could match, however many it has. */
final class PathIndex {

    /** A request that a rule matches, as far as the index looks. A rule that covers it must match this too. */
    private record Sample(String method, @Nullable IpRange source) implements Candidates.Subject {}

    private static final class Branch {
        final Map<String, Branch> byLiteral = new HashMap<>();

        @Nullable
        Branch byWildcard;

        @Nullable
        ConditionIndex endingHere;

        @Nullable
        ConditionIndex openFromHere;
    }

    private final Branch root = new Branch();
    private final List<CompiledRule> rules;
    private final boolean ignoreCase;

    PathIndex(List<CompiledRule> rules, boolean ignoreCase) {
        this.rules = rules;
        this.ignoreCase = ignoreCase;
        Map<Branch, List<Integer>> ending = new HashMap<>();
        Map<Branch, List<Integer>> open = new HashMap<>();
        for (int position = 0; position < rules.size(); position++) {
            List<PathPattern> paths = rules.get(position).conditions().paths();
            if (paths.isEmpty()) {
                open.computeIfAbsent(root, first -> new ArrayList<>()).add(position);
            }
            for (PathPattern path : paths) {
                (path.open() == PathPattern.Open.NOWHERE ? ending : open)
                        .computeIfAbsent(branchOf(path), first -> new ArrayList<>())
                        .add(position);
            }
        }
        // Rules that list many paths, methods or ranges meet in the same company under each.
        Map<List<Integer>, PatternIndex> sharedPatterns = new HashMap<>();
        Map<List<Integer>, ConditionIndex> shared = new HashMap<>();
        Function<List<Integer>, PatternIndex> patterns =
                members -> sharedPatterns.computeIfAbsent(members, first -> new PatternIndex(rules, members));
        Function<List<Integer>, ConditionIndex> index = members -> new ConditionIndex(rules, members, patterns);
        ending.forEach((branch, members) -> branch.endingHere = shared.computeIfAbsent(members, index));
        open.forEach((branch, members) -> branch.openFromHere = shared.computeIfAbsent(members, index));
    }

    private Branch branchOf(PathPattern path) {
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
        return branch;
    }

    /** Returns the rules that might match a request. Reads no signature. */
    Candidates candidates(NormalizedRequest request) {
        Candidates found = new Candidates(rules, request);
        RequestPath path = request.path();
        collect(root, path.segments(), 0, found);
        if (path.slashOptional()) {
            collect(root, path.segmentsWithSlash(), 0, found);
        }
        return found;
    }

    /** Returns the rules that might cover these conditions. */
    Candidates mightCover(Conditions conditions) {
        List<PathPattern> paths = conditions.paths();
        String[] sample = (paths.isEmpty() ? List.<SegmentPattern>of() : indexed(paths.get(0)))
                .stream()
                        .map(segment -> Objects.requireNonNullElse(segment.literal(), "*"))
                        .toArray(String[]::new);
        Candidates found = new Candidates(
                rules,
                new Sample(
                        conditions.methods().stream().findAny().orElse(""),
                        conditions.ips().isEmpty() ? null : conditions.ips().get(0)));
        collect(root, sample, 0, found);
        return found.narrowedBy(List.of(new Signature(Objects.toString(conditions.pattern(), "*"), List.of())));
    }

    private static List<SegmentPattern> indexed(PathPattern path) {
        return path.open() == PathPattern.Open.START ? List.of() : path.segments();
    }

    private void collect(@Nullable Branch branch, String[] segments, int depth, Candidates found) {
        if (branch == null) {
            return;
        }
        if (branch.openFromHere != null) {
            branch.openFromHere.collect(found);
        }
        if (depth < segments.length) {
            if (!branch.byLiteral.isEmpty()) {
                collect(branch.byLiteral.get(fold(segments[depth])), segments, depth + 1, found);
            }
            collect(branch.byWildcard, segments, depth + 1, found);
        } else if (branch.endingHere != null) {
            branch.endingHere.collect(found);
        }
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
}
