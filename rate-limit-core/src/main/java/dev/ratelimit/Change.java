package dev.ratelimit;

/** What an operation really did to a bucket. Immutable. */
public interface Change {

    /** Tells whether the operation found anything to do: tokens to move, a block to lift, a bucket to delete. */
    boolean changed();

    /** Returns the tokens that a penalty removed, or a reward or reset added. For a grant it is the change in credits, and for
     * a settlement the change in what is charged, either of which may be negative. It is 0 for other operations. */
    long tokens();

    /** Returns the bucket as the operation left it. */
    BucketState state();

    /** Returns which store took the operation. {@link Source#INSURANCE} means that Redis did not. */
    default Source source() {
        return state().source();
    }
}
