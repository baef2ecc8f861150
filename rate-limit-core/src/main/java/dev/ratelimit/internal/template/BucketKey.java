package dev.ratelimit.internal.template;

import dev.ratelimit.internal.http.Percent;
import dev.ratelimit.internal.text.Keys;
import java.util.List;

/** Fills a key template so that different values never give the same key. */
public final class BucketKey {

    /** Starts the stand-in for a missing value, which is also what <code>{client}</code> is without a user. */
    public static final String STAND_IN = "ip=";

    /** Gives what a pattern's star matched, already fit for a key. */
    public interface Captures {
        String text(int star, boolean lowered);
    }

    private BucketKey() {}

    /** Fills a template. */
    public static String of(Template template, PlaceholderValues values, Captures captures) {
        StringBuilder key = new StringBuilder(48);
        List<Template.Slot> slots = template.slots();
        for (int i = 0; i < slots.size(); i++) {
            Template.Slot slot = slots.get(i);
            key.append(slot.before()).append(slot.runsOn() ? ":" : "");
            Placeholder first = slot.alternatives().get(0);
            if (first.kind() == Placeholder.Kind.CAPTURE) {
                String capture = captures.text(
                        Integer.parseInt(first.name()), slot.lowered().get(0));
                // A capture may span several values. Marking its colons shows where it ends.
                key.append(i == slots.size() - 1 ? capture : capture.replace(":", "%:"));
            } else {
                append(key, slot, values);
            }
        }
        return key.append(template.after()).toString();
    }

    private static void append(StringBuilder key, Template.Slot slot, PlaceholderValues values) {
        for (int i = 0; i < slot.alternatives().size(); i++) {
            Placeholder source = slot.alternatives().get(i);
            String raw = slot.value(i, values);
            if (raw != null) {
                String value = escape(raw, slot);
                key.append(slot.labels().get(i)).append(source.secret() ? Keys.digest(value) : value);
                return;
            }
        }
        key.append(values.standIn());
    }

    static String escape(String value, Template.Slot slot) {
        return slot.alternatives().size() == 1 ? escapeUnlabelled(value) : Percent.value(value);
    }

    /** A value with no label before it must also not pose as a missing one. */
    private static String escapeUnlabelled(String value) {
        String escaped = Percent.value(value);
        if (escaped.startsWith(STAND_IN)) {
            return "ip%3D" + escaped.substring(STAND_IN.length());
        }
        return escaped.equals(Signature.MISSING) ? "%75nknown" : escaped;
    }
}
