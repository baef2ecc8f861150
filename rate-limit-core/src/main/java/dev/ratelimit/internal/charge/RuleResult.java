package dev.ratelimit.internal.charge;

/** What became of a request under one rule. */
public enum RuleResult {
    ALLOWED,
    EXEMPT,
    REJECTED,
    /** It would have been rejected, but the rule, or the whole application, is in shadow. */
    SHADOW_REJECTED
}
