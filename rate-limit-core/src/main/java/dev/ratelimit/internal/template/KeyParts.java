package dev.ratelimit.internal.template;

import dev.ratelimit.internal.http.Percent;
import dev.ratelimit.internal.text.Keys;
import java.nio.charset.StandardCharsets;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Predicate;
import java.util.regex.Matcher;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** The raw values behind a key, by their placeholders' names, as an application's own code would look a customer up. */
public final class KeyParts {

    /** The name under which a key is shown that cannot be taken apart. */
    public static final String WHOLE_KEY = "signature";

    private KeyParts() {}

    /** Returns the value that fills each of a template's slots. */
    public static Map<String, String> of(Template template, PlaceholderValues values) {
        Map<String, String> parts = new LinkedHashMap<>();
        for (Template.Slot slot : template.slots()) {
            String value = null;
            for (int i = 0; i < slot.alternatives().size() && value == null; i++) {
                value = slot.value(i, values);
                put(parts, slot.alternatives().get(i), value);
            }
        }
        return parts;
    }

    /** Returns those of some placeholders that have a value. */
    public static Map<String, String> among(List<Placeholder> placeholders, PlaceholderValues values) {
        Map<String, String> parts = new LinkedHashMap<>();
        placeholders.forEach(source -> put(parts, source, values.get(source)));
        return parts;
    }

    /** Reads a key that {@link BucketKey} made. A value that is missing, or there only as a digest, is left out. */
    public static Map<String, String> parse(Template template, String key) {
        List<String> texts = slotTexts(template, key);
        Map<String, String> parts = new LinkedHashMap<>();
        for (int i = 0; texts != null && i < texts.size(); i++) {
            parseSlot(template.slots().get(i), texts.get(i), parts);
        }
        return parts;
    }

    /**
     * Reads a key for people: a credential is there as its digest, and the address that stands in for a missing value as
     * {@code ip}. Returns null if the template did not make the key, or a capture in it spans several values.
     */
    public static @Nullable Map<String, String> shown(Template template, String key) {
        Matcher filled = template.keyShape().matcher(key);
        if (!filled.matches()) {
            return null;
        }
        Map<String, String> parts = new LinkedHashMap<>();
        for (int i = 0; i < template.slots().size(); i++) {
            if (!show(template.slots().get(i), filled.group(i + 1), parts)) {
                return null;
            }
        }
        return parts;
    }

    private static boolean show(Template.Slot slot, String text, Map<String, String> parts) {
        int found = alternativeOf(slot, text);
        if (found < 0 && !text.startsWith(BucketKey.STAND_IN)) {
            return false;
        }
        String label = found < 0 ? BucketKey.STAND_IN : slot.labels().get(found);
        parts.put(
                found < 0 ? "ip" : slot.alternatives().get(found).toString(),
                Percent.decode(text.substring(label.length()), StandardCharsets.UTF_8));
        return true;
    }

    /** Returns which of a slot's placeholders gave its text; -1 if none did. */
    private static int alternativeOf(Template.Slot slot, String text) {
        for (int i = 0; i < slot.alternatives().size(); i++) {
            String label = slot.labels().get(i);
            if (label.isEmpty() ? !text.startsWith(BucketKey.STAND_IN) : text.startsWith(label)) {
                return i;
            }
        }
        return -1;
    }

    /** Tells whether a key may hold a value of some placeholders, and not only the address in their place. */
    public static boolean mayHold(Template template, String key, Predicate<Placeholder> which) {
        List<String> texts = slotTexts(template, key);
        return texts == null
                || IntStream.range(0, texts.size())
                        .anyMatch(i -> !texts.get(i).startsWith(BucketKey.STAND_IN)
                                && template.slots().get(i).alternatives().stream()
                                        .anyMatch(which));
    }

    /** Returns null if the key cannot be taken apart, as where a capture may span several values. */
    private static @Nullable List<String> slotTexts(Template template, String key) {
        Matcher filled = template.keyShape().matcher(key);
        return !template.hasCaptures() && filled.matches()
                ? IntStream.rangeClosed(1, filled.groupCount())
                        .mapToObj(filled::group)
                        .toList()
                : null;
    }

    private static void parseSlot(Template.Slot slot, String text, Map<String, String> parts) {
        int found = alternativeOf(slot, text);
        if (found >= 0
                && !slot.alternatives().get(found).secret()
                && !text.equals(BucketKey.STAND_IN + Signature.MISSING)) {
            put(
                    parts,
                    slot.alternatives().get(found),
                    Percent.decode(text.substring(slot.labels().get(found).length()), StandardCharsets.UTF_8));
        }
    }

    /** A user whose name is an API key is known only by that key's digest. */
    private static void put(Map<String, String> parts, Placeholder source, @Nullable String value) {
        if (value != null && !(source.kind() == Placeholder.Kind.USER && Keys.looksDigested(value))) {
            parts.put(source.toString(), value);
        }
    }
}
