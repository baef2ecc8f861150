package dev.ratelimit.internal.template;

import org.jspecify.annotations.Nullable;

/** The values that a template is filled with. */
public interface PlaceholderValues {

    /** Returns the unescaped value, or null if it is missing. Never the empty text. */
    @Nullable
    String get(Placeholder placeholder);

    /** Returns what stands in a key for a missing value. */
    String standIn();
}
