package dev.ratelimit.internal.template;

import java.util.Locale;

/**
 * One thing that a template reads from a request.
 *
 * @param name what follows the dot, the application's own name, or a capture's number
 * @param secret whether the value is a credential, to be stored and shown only as a digest
 * @param needsUser whether the value is known only after authentication
 */
public record Placeholder(Kind kind, String name, boolean secret, boolean needsUser) {

    /** Where a value comes from. */
    public enum Kind {
        IP,
        USER,
        METHOD,
        PATH,
        HOST,
        HEADER,
        PARAM,
        FORM,
        COOKIE,
        CLAIM,
        VAR,
        CUSTOM,
        CAPTURE
    }

    /** Returns it as it is written between braces. */
    @Override
    public String toString() {
        if (kind == Kind.CUSTOM || kind == Kind.CAPTURE) {
            return name;
        }
        return kind.name().toLowerCase(Locale.ROOT) + (name.isEmpty() ? "" : "." + name);
    }
}
