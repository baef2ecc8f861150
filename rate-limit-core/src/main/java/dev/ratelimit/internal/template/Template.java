package dev.ratelimit.internal.template;

import dev.ratelimit.internal.http.Percent;
import dev.ratelimit.internal.text.Spelling;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Literal text around placeholders, for a signature or a bucket key. */
public final class Template {

    /**
     * One pair of braces, with the literal text before it.
     *
     * @param labels for each alternative, the {@code source=} that precedes its value; empty for a lone placeholder
     * @param lowered for each alternative, whether it is inside a {@code lower(...)}
     * @param runsOn whether no colon parts this value from the one before it, so that a key must add one
     */
    public record Slot(
            String before, List<Placeholder> alternatives, List<String> labels, List<Boolean> lowered, boolean runsOn) {

        /** Returns an alternative's unescaped value, or null if it is missing or {@code lower} leaves nothing of it. */
        @Nullable
        String value(int alternative, PlaceholderValues values) {
            String raw = values.get(alternatives.get(alternative));
            if (raw == null || !lowered.get(alternative)) {
                return raw;
            }
            String value = Lower.of(raw);
            return value.isEmpty() ? null : value;
        }
    }

    private final String text;
    private final List<Slot> slots = new ArrayList<>();
    private final List<Placeholder> placeholders;
    private final String after;

    /** Made when it is first needed, which for most templates is never. Threads may each make it, since it is immutable. */
    private @Nullable Pattern keyShape;

    public Template(String text, PlaceholderParser placeholderParser) {
        this.text = text;
        int at = 0;
        for (int open = text.indexOf('{'); open >= 0; open = text.indexOf('{', at)) {
            int close = text.indexOf('}', open);
            if (close < 0) {
                throw new IllegalArgumentException("a { in " + Spelling.quote(text) + " has no }");
            }
            String before = literal(at, open);
            if (before.endsWith("$") || before.endsWith("#")) {
                throw new IllegalArgumentException("a placeholder is written {ip}, with no $ or # before it");
            }
            List<Placeholder> alternatives = new ArrayList<>();
            List<Boolean> lowered = new ArrayList<>();
            for (Alternative written : Alternative.split(text.substring(open + 1, close))) {
                for (Placeholder source : placeholderParser.resolve(written.word())) {
                    alternatives.add(source);
                    lowered.add(written.lowered());
                }
            }
            List<String> labels = alternatives.stream()
                    .map(source -> alternatives.size() == 1 ? "" : Percent.value(source.toString()) + "=")
                    .toList();
            slots.add(new Slot(
                    before,
                    List.copyOf(alternatives),
                    labels,
                    List.copyOf(lowered),
                    !slots.isEmpty() && !before.contains(":")));
            at = close + 1;
        }
        after = literal(at, text.length());
        placeholders =
                slots.stream().flatMap(slot -> slot.alternatives().stream()).toList();
    }

    private String literal(int start, int end) {
        String literal = text.substring(start, end);
        if (literal.contains("}")) {
            throw new IllegalArgumentException("a } in " + Spelling.quote(text) + " has no {");
        }
        return literal;
    }

    public List<Slot> slots() {
        return slots;
    }

    /** Returns the literal text after the last slot. */
    public String after() {
        return after;
    }

    public List<Placeholder> placeholders() {
        return placeholders;
    }

    /** Returns what the keys that are made of this look like, with a group for each slot. */
    Pattern keyShape() {
        Pattern known = keyShape;
        if (known == null) {
            StringBuilder shape = new StringBuilder();
            for (Slot slot : slots) {
                shape.append(Pattern.quote(slot.before()))
                        .append(slot.runsOn() ? ":" : "")
                        .append("([^:]+)");
            }
            known = Pattern.compile(shape + Pattern.quote(after));
            keyShape = known;
        }
        return known;
    }

    public boolean hasCaptures() {
        return placeholders().stream().anyMatch(one -> one.kind() == Placeholder.Kind.CAPTURE);
    }

    @Override
    public String toString() {
        return text;
    }
}
