package dev.ratelimit.internal.algorithm;

import dev.ratelimit.Limit;
import java.util.List;
import java.util.Optional;

/** The one list of meters. */
public final class Meters {

    private static final TokenBucketMeter TOKEN_BUCKET = new TokenBucketMeter();
    private static final SlidingWindowMeter SLIDING_WINDOW = new SlidingWindowMeter();

    /** In the order of their ids. */
    public static final List<Meter> ALL = List.of(TOKEN_BUCKET, SLIDING_WINDOW);

    private Meters() {}

    public static Meter of(Limit limit) {
        return switch (limit.algorithm()) {
            case TOKEN_BUCKET -> TOKEN_BUCKET;
            case SLIDING_WINDOW -> SLIDING_WINDOW;
        };
    }

    public static Optional<Meter> named(String name) {
        return ALL.stream().filter(meter -> meter.name().equals(name)).findFirst();
    }
}
