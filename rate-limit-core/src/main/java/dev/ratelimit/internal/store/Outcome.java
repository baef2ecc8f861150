package dev.ratelimit.internal.store;

import org.jspecify.annotations.Nullable;

/**
 * What an {@link Operation} did.
 *
 * @param moved the tokens really added or removed
 * @param contents the answer to an export
 */
public record Outcome(
        Reading reading,
        boolean changed,
        long moved,
        @Nullable Contents contents) {}
