package dev.ratelimit.internal.shedding;

import dev.ratelimit.internal.text.LetterCase;

/** How late a request is shed under overload. */
public enum Priority {
    LOW,
    NORMAL,
    HIGH,
    /** Never shed. */
    CRITICAL;

    /** Returns the name as rules and meters write it. */
    public String label() {
        return LetterCase.lower(name());
    }
}
