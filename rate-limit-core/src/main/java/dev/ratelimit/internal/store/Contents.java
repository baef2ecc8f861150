package dev.ratelimit.internal.store;

import dev.ratelimit.Limit;
import dev.ratelimit.internal.algorithm.Usage;

/** Everything that a bucket holds, in no store's format. The limit is the one that the usage was counted under. */
public record Contents(Limit limit, Usage usage, Controls controls) {}
