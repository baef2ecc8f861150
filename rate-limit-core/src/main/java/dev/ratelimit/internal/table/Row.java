package dev.ratelimit.internal.table;

import org.jspecify.annotations.Nullable;

/**
 * A row of a table, or the wish to remove one.
 *
 * @param value null for a removal
 * @param until when it ends, in microseconds on the store's clock
 */
public record Row(String id, @Nullable String value, long until) {

    /** Returns the removal of a row, whenever that ends. */
    public static Row removal(String id) {
        return new Row(id, null, 0);
    }

    /** Returns the removal of this row, which leaves alone a later one with another end. */
    public Row removal() {
        return new Row(id, null, until);
    }
}
