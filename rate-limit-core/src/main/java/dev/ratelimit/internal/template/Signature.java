package dev.ratelimit.internal.template;

import dev.ratelimit.internal.text.Keys;
import dev.ratelimit.internal.text.LetterCase;
import java.util.ArrayList;
import java.util.List;

/** A filled-in signature, which remembers where its values are, so that a key can be made of any part of it. */
public record Signature(String text, List<Span> spans) {

    public static final String MISSING = "unknown";

    public enum Content {
        ORDINARY,
        SECRET,
        MISSING
    }

    public record Span(int start, int end, Content content, boolean runsOn) {}

    public static Signature of(Template template, PlaceholderValues values) {
        StringBuilder text = new StringBuilder(64);
        List<Span> spans = new ArrayList<>(template.slots().size());
        for (Template.Slot slot : template.slots()) {
            text.append(slot.before());
            String value = MISSING;
            Content content = Content.MISSING;
            for (int i = 0; i < slot.alternatives().size() && content == Content.MISSING; i++) {
                Placeholder source = slot.alternatives().get(i);
                String raw = slot.value(i, values);
                if (raw != null) {
                    text.append(slot.labels().get(i));
                    value = BucketKey.escape(raw, slot);
                    content = source.secret() ? Content.SECRET : Content.ORDINARY;
                }
            }
            spans.add(new Span(text.length(), text.length() + value.length(), content, slot.runsOn()));
            text.append(value);
        }
        return new Signature(text.append(template.after()).toString(), spans);
    }

    /** Returns a part for a key: credentials become digests, and the stand-in replaces missing values. */
    public String part(int start, int end, String standIn) {
        return copy(start, end, standIn, false);
    }

    /** Returns the part that a star matched, given the bounds of all stars. */
    public String capture(int[] bounds, int star, String standIn, boolean lowered) {
        int end = bounds[2 * star + 1];
        int start = lowered ? Lower.start(text, bounds[2 * star], end) : bounds[2 * star];
        return copy(start, lowered ? Lower.end(text, start, end) : end, standIn, lowered);
    }

    private String copy(int start, int end, String standIn, boolean lowered) {
        StringBuilder part = new StringBuilder(end - start + 16);
        int at = start;
        for (Span span : spans) {
            int from = Math.max(start, span.start());
            int to = Math.min(end, span.end());
            if (from < to) {
                part.append(piece(at, from, lowered)).append(span.runsOn() && from > start ? ":" : "");
                switch (span.content()) {
                    case ORDINARY -> part.append(piece(from, to, lowered));
                    case SECRET -> part.append(Keys.digest(piece(from, to, lowered)));
                    case MISSING -> part.append(standIn);
                }
                at = to;
            }
        }
        return part.append(piece(at, end, lowered)).toString();
    }

    private String piece(int start, int end, boolean lowered) {
        String piece = text.substring(start, end);
        // Values were escaped before they were lowered, so IP= and UNKNOWN must now join their escaped spellings.
        return lowered
                ? LetterCase.lower(piece).replace(BucketKey.STAND_IN, "ip%3d").replace("%75nknown", MISSING)
                : piece;
    }

    /** Returns the text as patterns see it, but with credentials as digests. */
    public String shown() {
        StringBuilder shown = new StringBuilder();
        int at = 0;
        for (Span span : spans) {
            if (span.content() == Content.SECRET) {
                shown.append(text, at, span.start()).append(Keys.digest(text.substring(span.start(), span.end())));
                at = span.end();
            }
        }
        return shown.append(text, at, text.length()).toString();
    }
}
