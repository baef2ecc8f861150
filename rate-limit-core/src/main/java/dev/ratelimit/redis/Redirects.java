package dev.ratelimit.redis;

/** Takes over calls that a cluster node has sent elsewhere. */
@FunctionalInterface
interface Redirects {

    Redirects NONE = (call, error) -> false;

    /** Tells whether the error was a redirection, in which case the call's requests are on their way again. */
    boolean follow(Call call, String error);
}
