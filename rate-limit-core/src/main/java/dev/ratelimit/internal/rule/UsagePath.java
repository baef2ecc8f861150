package dev.ratelimit.internal.rule;

import java.util.List;

/**
 * Where callers ask for their own limits.
 *
 * @param of the requests whose limits they are told
 */
public record UsagePath(String path, List<Target> of) {

    /** The name of the rule that limits the path itself. */
    public static final String RULE = "usage.path";

    /** A request, as far as rules tell them apart by what is not the caller's. */
    public record Target(String method, String path, String query) {}
}
