package dev.ratelimit.internal.template;

/** How much is known about a request. */
public enum Stage {
    /** Before authentication: all but the user. */
    ANONYMOUS,
    /** After authentication, whether or not it found a user. */
    AUTHENTICATED;

    public static Stage of(boolean needsUser) {
        return needsUser ? AUTHENTICATED : ANONYMOUS;
    }
}
