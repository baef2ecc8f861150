package dev.ratelimit.spring.internal.actuate;

import dev.ratelimit.internal.match.RequestView;
import org.jspecify.annotations.NullMarked;

/** Lets the benchmark reach the parser of explain's requests, which is private to this package. */
@NullMarked
public final class Descriptions {

    private Descriptions() {}

    public static RequestView parse(String description) {
        return DescribedRequest.parse(description);
    }
}
