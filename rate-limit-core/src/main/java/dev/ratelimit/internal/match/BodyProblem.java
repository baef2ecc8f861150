package dev.ratelimit.internal.match;

/** Why a rule could not read its value from the body. Going on without it would let the client choose another budget. */
public enum BodyProblem {
    TOO_LARGE,
    /** The body gives the value both as JSON and as a form's field, and they differ. */
    AMBIGUOUS,
    /** There was no memory to keep the body, so a retry may pass. */
    NOT_KEPT
}
