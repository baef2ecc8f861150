package org.springframework.samples.clinic;

import dev.ratelimit.spring.RateLimited;

/** A service in a package of Spring's own samples, from which many applications begin. */
public class Visits {

    @RateLimited(value = "1/1h", key = "all")
    public void book() {}
}
