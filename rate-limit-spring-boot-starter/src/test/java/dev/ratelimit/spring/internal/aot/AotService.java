package dev.ratelimit.spring.internal.aot;

import dev.ratelimit.spring.RateLimited;

/** A service whose proxy the ahead-of-time build must generate. */
public class AotService {

    @RateLimited(value = "1/1h", key = "{arg.0}")
    public String greet(String name) {
        return name;
    }
}
