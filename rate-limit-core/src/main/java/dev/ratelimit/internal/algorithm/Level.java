package dev.ratelimit.internal.algorithm;

import dev.ratelimit.Limit;
import org.jspecify.annotations.Nullable;

/** How full a bucket is under one limit. The times that it gives are 0 for "already". */
public interface Level {

    Limit limit();

    /** Whole tokens; negative in debt. */
    long tokens();

    /** Returns the most that a charge can take now. Only a quota's credits and overage make this differ from the tokens. */
    default long room() {
        return tokens();
    }

    /** Returns what the client is told is left; negative in debt. */
    default long remaining() {
        return tokens();
    }

    /** Returns what has been taken and has yet to come back, from every source. */
    default long used() {
        return limit().capacity() - tokens();
    }

    /** Returns the largest cost that waiting can make fit. */
    default long largestCost() {
        return limit().capacity();
    }

    /** Returns what the call that left this level entered in a quota's account, if anything. */
    default @Nullable Receipt receipt() {
        return null;
    }

    /** The time that a charge made now is recorded under: now, unless the clock has stepped back. */
    long at();

    long nextTokenAt();

    /** When a cost that is within the capacity fits. Unless it {@link #knowsEveryCost}, only for the cost that was read. */
    long readyAt(long cost);

    long fullAt();

    /** Returns the tokens that may be reserved: those held, and those sure to come in a time, whatever the capacity. */
    default long tokensWithin(long micros) {
        return tokens();
    }

    boolean knowsEveryCost();

    /** Returns the level at a later time if nothing is taken meanwhile, or null if only the store could tell. */
    @Nullable
    Level carriedTo(long later);

    /** Returns this level of a later time as it is foreseen now. */
    default Level foreseenAt(long now) {
        return this;
    }

    /** Returns the level with a charge undone. */
    Level plus(long tokens);
}
