package dev.ratelimit.internal.store;

import org.jspecify.annotations.Nullable;

/**
 * What an {@link Operation} did.
 *
 * @param moved the tokens really added or removed
 * @param contents the answer to an export
 * @param gapAfter where a refund is unfinished: the time from which {@link RefundSteps} goes on; else {@link #NO_GAP}
 */
public record OperationResult(
        Reading reading,
        boolean changed,
        long moved,
        @Nullable Contents contents,
        long gapAfter) {

    public static final long NO_GAP = -1;

    public OperationResult(Reading reading, boolean changed, long moved, @Nullable Contents contents) {
        this(reading, changed, moved, contents, NO_GAP);
    }
}
