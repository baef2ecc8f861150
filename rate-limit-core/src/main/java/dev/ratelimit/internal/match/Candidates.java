package dev.ratelimit.internal.match;

import dev.ratelimit.internal.http.IpRange;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.template.Signature;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The rules of one group that might match, by position in written order. Their methods and ranges hold; their paths and
 * patterns are still to be tried. Not changed once the index has filled it.
 */
final class Candidates {

    /** The position after every rule. */
    static final int END = Integer.MAX_VALUE;

    /** What is being matched. Each part is asked for only where some rule has a condition on it. */
    interface Subject {
        String method();

        /** Returns the range that it comes from, which for a request is one address; null if that is unknown. */
        @Nullable
        IpRange source();
    }

    private final List<CompiledRule> rules;
    private final Subject subject;
    private PatternIndex[] parts;
    private int size;
    /** Once the signatures are known, stands for the patterns of all searchable parts. */
    private final int @Nullable [] narrowed;

    Candidates(List<CompiledRule> rules, Subject subject) {
        this.rules = rules;
        this.subject = subject;
        this.parts = new PatternIndex[2];
        this.narrowed = null;
    }

    private Candidates(Candidates wide, int[] narrowed) {
        this.rules = wide.rules;
        this.subject = wide.subject;
        this.parts = wide.parts;
        this.size = wide.size;
        this.narrowed = narrowed;
    }

    String method() {
        return subject.method();
    }

    @Nullable
    IpRange source() {
        return subject.source();
    }

    void add(PatternIndex part) {
        for (int i = 0; i < size; i++) {
            if (parts[i].equals(part)) {
                return;
            }
        }
        if (size == parts.length) {
            parts = Arrays.copyOf(parts, 2 * size);
        }
        parts[size++] = part;
    }

    CompiledRule rule(int position) {
        return rules.get(position);
    }

    /** Returns the first candidate at or after a position, or {@link #END}. */
    int next(int from) {
        return next(from, true);
    }

    /** Does the same, but may pass over shadow rules with a pattern unless they are asked for. */
    int next(int from, boolean shadowPatterns) {
        int next = narrowed == null ? END : first(narrowed, from);
        for (int i = 0; i < size; i++) {
            PatternIndex part = parts[i];
            next = Math.min(next, first(part.withoutPattern, from));
            if (narrowed == null || !part.searchable()) {
                next = Math.min(next, first(part.otherPatterns, from));
                next = shadowPatterns ? Math.min(next, first(part.shadowPatterns, from)) : next;
            }
        }
        return next;
    }

    /** Returns these without the patterns that none of the signatures can match. */
    Candidates narrowedBy(List<Signature> signatures) {
        if (narrowed != null) {
            return this;
        }
        List<int[]> found = new ArrayList<>();
        for (int i = 0; i < size; i++) {
            if (parts[i].searchable()) {
                parts[i].addMightMatch(signatures, found);
            }
        }
        int count = 0;
        for (int[] positions : found) {
            count += positions.length;
        }
        int[] all = new int[count];
        for (int[] positions : found) {
            count -= positions.length;
            System.arraycopy(positions, 0, all, count, positions.length);
        }
        Arrays.sort(all);
        return new Candidates(this, all);
    }

    private static int first(int[] positions, int from) {
        if (positions.length == 0 || positions[0] >= from) {
            return positions.length == 0 ? END : positions[0];
        }
        int found = Arrays.binarySearch(positions, from);
        int at = found < 0 ? -found - 1 : found;
        return at == positions.length ? END : positions[at];
    }
}
