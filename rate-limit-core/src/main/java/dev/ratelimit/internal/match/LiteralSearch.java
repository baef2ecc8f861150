package dev.ratelimit.internal.match;

import java.util.Arrays;
import java.util.List;
import java.util.Set;

/** Finds which of many literals a text contains, in one pass over it (Aho-Corasick). */
final class LiteralSearch {

    private static final int ROOT = 0;
    private static final int NONE = -1;

    // A state is a prefix of some literal. States are numbered breadth first, so the children of each are adjacent.
    private final char[] lastChar;
    private final int[] firstChild;
    /** The state of the longest proper suffix. */
    private final int[] fallback;
    /** The longest literal that the state ends with. */
    private final int[] longest;
    /** For each literal, the longest other one that it ends with. */
    private final int[] shorter;

    /** Takes literals that are sorted, distinct and not empty. */
    LiteralSearch(List<String> literals) {
        int states = 1;
        String previous = "";
        for (String literal : literals) {
            states += literal.length() - Arrays.mismatch(previous.toCharArray(), literal.toCharArray());
            previous = literal;
        }
        lastChar = new char[states];
        firstChild = new int[states + 1];
        fallback = new int[states];
        longest = new int[states];
        shorter = new int[literals.size()];
        build(literals, states);
    }

    private void build(List<String> literals, int states) {
        // The literals that go on from a state are a stretch of the sorted list.
        int[] from = new int[states];
        int[] to = new int[states];
        int[] depth = new int[states];
        to[ROOT] = literals.size();
        longest[ROOT] = NONE;
        int child = 1;
        for (int state = ROOT; state < states; state++) {
            firstChild[state] = child;
            int at = from[state];
            while (at < to[state]) {
                char next = literals.get(at).charAt(depth[state]);
                lastChar[child] = next;
                depth[child] = depth[state] + 1;
                fallback[child] = state == ROOT ? ROOT : step(fallback[state], next);
                longest[child] = longest[fallback[child]];
                if (literals.get(at).length() == depth[child]) {
                    shorter[at] = longest[child];
                    longest[child] = at++;
                }
                from[child] = at;
                while (at < to[state] && literals.get(at).charAt(depth[state]) == next) {
                    at++;
                }
                to[child++] = at;
            }
        }
        firstChild[states] = states;
    }

    /** Adds the place in the list of each literal that the text contains. */
    void find(String text, Set<Integer> found) {
        int state = ROOT;
        for (int i = 0; i < text.length(); i++) {
            state = step(state, text.charAt(i));
            int literal = longest[state];
            // One that was found before brought its suffixes along then.
            while (literal != NONE && found.add(literal)) {
                literal = shorter[literal];
            }
        }
    }

    private int step(int from, char next) {
        for (int state = from; ; state = fallback[state]) {
            int child = Arrays.binarySearch(lastChar, firstChild[state], firstChild[state + 1], next);
            if (child >= 0 || state == ROOT) {
                return Math.max(child, ROOT);
            }
        }
    }
}
