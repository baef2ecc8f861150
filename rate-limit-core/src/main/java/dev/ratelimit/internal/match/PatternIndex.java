package dev.ratelimit.internal.match;

import dev.ratelimit.internal.pattern.Glob;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.template.Signature;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/**
 * The positions of rules that agree in path, method and range. Each pattern is filed under its rarest literal, which a
 * signature must contain to match it.
 */
final class PatternIndex {

    /** Up to this many patterns, trying each is as quick as searching for their literals. */
    private static final int FEW = 4;
    /** Marks both ends of a text, which anchors a first or last literal. One within a text only adds candidates. */
    private static final String EDGE = "\0";

    final int[] withoutPattern;
    final int[] shadowPatterns;
    final int[] otherPatterns;

    private final @Nullable LiteralSearch search;
    private final int[][] byLiteral;

    PatternIndex(List<CompiledRule> rules, List<Integer> positions) {
        List<Integer> plain = new ArrayList<>();
        List<Integer> shadows = new ArrayList<>();
        List<Integer> others = new ArrayList<>();
        for (int position : positions) {
            CompiledRule rule = rules.get(position);
            (rule.conditions().pattern() == null ? plain : rule.shadow() ? shadows : others).add(position);
        }
        withoutPattern = toArray(plain);
        shadowPatterns = toArray(shadows);
        otherPatterns = toArray(others);
        others.addAll(shadows);
        Map<String, List<Integer>> filed = others.size() > FEW ? byRarestLiteral(rules, others) : Map.of();
        search = filed.isEmpty() ? null : new LiteralSearch(List.copyOf(filed.keySet()));
        byLiteral = filed.values().stream().map(PatternIndex::toArray).toArray(int[][]::new);
    }

    private static Map<String, List<Integer>> byRarestLiteral(List<CompiledRule> rules, List<Integer> positions) {
        List<List<String>> literals = positions.stream()
                .map(position -> literals(
                        Objects.requireNonNull(rules.get(position).conditions().pattern())))
                .toList();
        Map<String, Integer> uses = new HashMap<>();
        literals.forEach(ofOne -> ofOne.forEach(literal -> uses.merge(literal, 1, Integer::sum)));
        Comparator<String> rarest = Comparator.<String>comparingInt(literal -> uses.getOrDefault(literal, 0))
                .thenComparingInt(literal -> -literal.length());
        Map<String, List<Integer>> filed = new TreeMap<>();
        for (int i = 0; i < positions.size(); i++) {
            String literal = literals.get(i).stream().min(rarest).orElse(EDGE);
            filed.computeIfAbsent(literal, first -> new ArrayList<>()).add(positions.get(i));
        }
        return filed;
    }

    private static List<String> literals(Glob pattern) {
        return Arrays.stream((EDGE + pattern + EDGE).split("\\*"))
                .filter(literal -> !literal.isEmpty() && !literal.equals(EDGE))
                .toList();
    }

    private static int[] toArray(List<Integer> positions) {
        return positions.stream().mapToInt(Integer::intValue).toArray();
    }

    /** Tells whether there are enough patterns for {@link #addMightMatch} to be worth its cost. */
    boolean searchable() {
        return search != null;
    }

    /** Adds the positions, in no order, of the patterns that one of the signatures might match. */
    void addMightMatch(List<Signature> signatures, List<int[]> positions) {
        Set<Integer> found = new HashSet<>();
        for (Signature signature : signatures) {
            Objects.requireNonNull(search).find(EDGE + signature.text() + EDGE, found);
        }
        for (int literal : found) {
            positions.add(byLiteral[literal]);
        }
    }
}
