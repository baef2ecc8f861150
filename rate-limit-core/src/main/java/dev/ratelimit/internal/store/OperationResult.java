package dev.ratelimit.internal.store;

import dev.ratelimit.Limit;
import dev.ratelimit.Source;
import org.jspecify.annotations.Nullable;

/**
 * What an {@link Operation} did.
 *
 * @param moved the tokens really added or removed; for {@code READ_QUOTA}, the stored capacity, or 0; for a grant that
 *     changed nothing since the credits would be too many, 1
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

    /** Of a release or a renewal on Redis, which tells nothing about the bucket. */
    public static final OperationResult UNREPORTED = new OperationResult(
            Reading.withoutStore(Source.REDIS, Reading.Status.FITS, Limit.hardBlock()), false, 0, null);

    public OperationResult(Reading reading, boolean changed, long moved, @Nullable Contents contents) {
        this(reading, changed, moved, contents, NO_GAP);
    }
}
