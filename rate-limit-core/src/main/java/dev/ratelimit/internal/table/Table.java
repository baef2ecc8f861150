package dev.ratelimit.internal.table;

import dev.ratelimit.internal.text.LetterCase;

/** The tables. Their names, in lower case, are part of stored keys. */
public enum Table {
    /** Changes of rules, and denials. Nothing here may vanish unasked, so a full table refuses more. */
    DIRECTIVES(20_000, false),
    INSTANCES(1_000, true),
    /** Apart from the blocks, so that strangers cannot push an operator's block out by getting banned. */
    BANS(10_000, true),
    BLOCKS(100_000, true),
    OVERRIDES(100_000, true);

    private final int capacity;
    private final boolean dropsRows;

    Table(int capacity, boolean dropsRows) {
        this.capacity = capacity;
        this.dropsRows = dropsRows;
    }

    public int capacity() {
        return capacity;
    }

    /** Tells whether a full table makes room by dropping the row that ends first. */
    public boolean dropsRows() {
        return dropsRows;
    }

    public IllegalArgumentException full() {
        return new IllegalArgumentException(
                "The store holds at most " + capacity + " " + LetterCase.lower(name()) + "; clear some first");
    }
}
