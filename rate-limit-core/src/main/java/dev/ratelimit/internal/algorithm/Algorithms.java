package dev.ratelimit.internal.algorithm;

import dev.ratelimit.Limit;
import java.util.List;
import java.util.Optional;

/** The one list of algorithms. */
public final class Algorithms {

    private static final TokenBucket TOKEN_BUCKET = new TokenBucket();
    private static final SlidingWindow SLIDING_WINDOW = new SlidingWindow();
    private static final Quota QUOTA = new Quota();
    private static final Concurrency CONCURRENCY = new Concurrency();

    /** In the order of their ids. */
    public static final List<LimitAlgorithm> ALL = List.of(TOKEN_BUCKET, SLIDING_WINDOW, QUOTA, CONCURRENCY);

    private Algorithms() {}

    public static LimitAlgorithm of(Limit limit) {
        return switch (limit.kind()) {
            case RATE -> ofRate(limit);
            case QUOTA -> QUOTA;
            case CONCURRENCY -> CONCURRENCY;
        };
    }

    private static LimitAlgorithm ofRate(Limit limit) {
        return switch (limit.algorithm()) {
            case TOKEN_BUCKET -> TOKEN_BUCKET;
            case SLIDING_WINDOW -> SLIDING_WINDOW;
        };
    }

    public static Optional<LimitAlgorithm> named(String name) {
        return ALL.stream().filter(algorithm -> algorithm.name().equals(name)).findFirst();
    }
}
