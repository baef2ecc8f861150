package dev.ratelimit.internal.store;

import dev.ratelimit.Limit;

/** How full a bucket is under one limit. The times that it gives are 0 for "already". */
public sealed interface Level permits TokenLevel, WindowLevel {

    Limit limit();

    /** Whole tokens; negative in debt. */
    long tokens();

    /** The time that a charge made now is recorded under: now, unless the clock has stepped back. */
    long at();

    long nextTokenAt();

    /** When a cost that is within the capacity fits. A window knows this only for the cost that it was read for. */
    long readyAt(long cost);

    long fullAt();

    /** Returns the level with a charge undone. */
    Level plus(long tokens);
}
