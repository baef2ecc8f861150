package dev.ratelimit.spring.internal.web.response;

/** A family of response headers that describe a limit. */
public enum HeaderStyle {
    DRAFT_7,
    DRAFT_8,
    SPLIT,
    LEGACY
}
