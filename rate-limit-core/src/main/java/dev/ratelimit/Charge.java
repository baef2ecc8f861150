package dev.ratelimit;

/** A cost on one bucket, to be decided together with others. Made by {@link Bucket#charge}; immutable and reusable. */
public interface Charge {

    /** Returns the bucket that pays. */
    Bucket bucket();

    /** Returns the tokens to take. */
    long cost();
}
