package dev.ratelimit.internal.algorithm;

import java.util.function.LongConsumer;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/**
 * What a bucket in memory keeps between calls. Every algorithm keeps the numbers up to date and can read another's, so a
 * change of algorithm hands out no fresh budget.
 */
public class AlgorithmState {

    // Part of the memory store's file.
    private static final int SAVED_FULL = 0;
    private static final int SAVED_TOKENS = 1;
    private static final int SAVED_LOG = 2;
    private static final int SAVED_QUOTA = 3;

    /** Whole tokens at the time {@code at}, and {@code fraction / period} of the next. */
    long tokens;

    long fraction;
    long period = 1;
    long at;
    long newAt;

    /** What the algorithm of the last write keeps besides. */
    @Nullable
    Object detail;

    /** When the bucket has filled up under the limit of its last write; 0 if that left it full. */
    public final long newAt() {
        return newAt;
    }

    public final void fill() {
        newAt = 0;
        detail = null;
    }

    /** Returns when a quota's open window had its first charge; now, if none is open. */
    public final long quotaOpenedAt(long now) {
        return Quota.isOpen(this, now) ? at : now;
    }

    /** Returns the capacity under which a quota's open window was last written; 0 if none is open. */
    protected final long storedQuota(long now) {
        return Quota.storedCapacity(this, now);
    }

    /** Gives its numbers for the memory store's file. Permits end with their process, so they count as a full bucket. */
    public final void save(LongConsumer numbers) {
        if (newAt == 0 || newAt == Micros.FOREVER) {
            numbers.accept(SAVED_FULL);
            return;
        }
        numbers.accept(
                detail instanceof WindowLog ? SAVED_LOG : detail instanceof Quota.Written ? SAVED_QUOTA : SAVED_TOKENS);
        numbers.accept(tokens);
        numbers.accept(fraction);
        numbers.accept(period);
        numbers.accept(at);
        numbers.accept(newAt - at);
        if (detail instanceof WindowLog log) {
            log.save(numbers);
        } else if (detail instanceof Quota.Written quota) {
            numbers.accept(quota.capacity());
        }
    }

    /** Reads into a new state what {@link #save} gave. */
    public final void load(LongSupplier numbers) {
        int layout = Math.toIntExact(numbers.getAsLong());
        if (layout == SAVED_FULL) {
            return;
        }
        tokens = numbers.getAsLong();
        fraction = numbers.getAsLong();
        period = numbers.getAsLong();
        at = numbers.getAsLong();
        newAt = at + numbers.getAsLong();
        detail = switch (layout) {
            case SAVED_TOKENS -> null;
            case SAVED_LOG -> WindowLog.load(numbers);
            case SAVED_QUOTA -> new Quota.Written(numbers.getAsLong());
            default -> throw new IllegalArgumentException("No layout has the number " + layout);
        };
    }
}
