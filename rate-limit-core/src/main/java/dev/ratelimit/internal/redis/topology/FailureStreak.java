package dev.ratelimit.internal.redis.topology;

import dev.ratelimit.StoreException;
import java.time.Duration;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * Notices that decisions keep failing although probes pass, whatever the cause: three failures close together or with no
 * success between them, or three outages with no decision between them.
 */
final class FailureStreak {

    private static final int RECURRING = 3;
    private static final long CLOSE_TOGETHER_NANOS = Duration.ofSeconds(5).toNanos();

    /** Read for every decision, and written only when it changes. */
    private volatile boolean succeededSince = true;

    private @Nullable StoreException latest;
    private long failedNanos;
    private int failures;
    private int outages;

    void succeeded() {
        if (!succeededSince) {
            synchronized (this) {
                succeededSince = true;
                outages = 0;
            }
        }
    }

    @SuppressWarnings("ReferenceEquality")
    synchronized void failed(StoreException failure) {
        // The requests that one event fails share its exception.
        if (failure != latest) {
            failures = isOver() ? 1 : Math.min(failures + 1, RECURRING);
        }
        failedNanos = System.nanoTime();
        latest = failure;
        succeededSince = false;
    }

    synchronized void wentDown(StoreException reason) {
        failures = 0;
        outages = Math.min(outages + 1, RECURRING);
        latest = reason;
        succeededSince = false;
    }

    synchronized Optional<StoreException> recurring() {
        return outages == RECURRING || (failures == RECURRING && !isOver())
                ? Optional.ofNullable(latest)
                : Optional.empty();
    }

    private boolean isOver() {
        return succeededSince && System.nanoTime() - failedNanos > CLOSE_TOGETHER_NANOS;
    }
}
