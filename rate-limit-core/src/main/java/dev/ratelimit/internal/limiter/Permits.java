package dev.ratelimit.internal.limiter;

import dev.ratelimit.Source;
import dev.ratelimit.internal.event.LogThrottle;
import dev.ratelimit.internal.store.Background;
import dev.ratelimit.internal.store.Claim;
import dev.ratelimit.internal.store.Operation;
import dev.ratelimit.internal.store.Store;
import dev.ratelimit.internal.text.Text;
import java.lang.System.Logger;
import java.lang.ref.WeakReference;
import java.time.Duration;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Executor;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;

/**
 * The permits that this instance holds. While there are any, a background round renews those in Redis, repeats releases
 * that were lost, and releases those whose decision was dropped. Renewing and releasing a permit twice does no harm.
 */
final class Permits {

    private static final Logger LOG = System.getLogger("dev.ratelimit.RateLimiter");
    private static final Duration LONGEST_BETWEEN_ROUNDS = Duration.ofMillis(500);
    private static final CompletableFuture<?> DONE = CompletableFuture.completedFuture(null);

    /** One permit. It refers weakly to its decision, so that it can tell when nobody is left to release it. */
    final class Permit extends WeakReference<Object> {

        private final Claim claim;
        private final Source source;
        private volatile long renewedNanos = System.nanoTime();
        private volatile boolean released;
        private volatile boolean releaseLost;
        private CompletableFuture<?> releasing = DONE;

        private Permit(Object decision, Claim claim, Source source) {
            super(decision);
            this.claim = claim;
            this.source = source;
        }

        /** Completes, never exceptionally, when the store has answered. Under the lock, so no renewal is sent after it. */
        synchronized CompletableFuture<?> release() {
            if (!released) {
                released = true;
                clear();
                releasing = sendRelease();
            }
            return releasing;
        }

        private CompletableFuture<?> sendRelease() {
            return store.applyAsync(claim, new Operation.Release(source)).handle((result, failure) -> {
                if (failure == null) {
                    held.remove(this);
                } else {
                    releaseAgainLater();
                }
                return null;
            });
        }

        /** Takes no lock, like all that runs on an answer: it may run on a thread that holds another permit's. */
        private void releaseAgainLater() {
            releaseLost = true;
            held.add(this);
            scheduleRound();
        }

        private synchronized void maintain(long now) {
            long age = now - renewedNanos;
            if (releaseLost && age > 2 * ttlNanos) {
                held.remove(this);
            } else if (releaseLost) {
                releaseLost = false;
                var unused = sendRelease();
            } else if (!released && refersTo(null)) {
                warnOfDropped(claim);
                var unused = release();
            } else if (!released && source == Source.REDIS && age >= ttlNanos / 3) {
                var unused = store.applyAsync(claim, Operation.Plain.RENEW)
                        .whenComplete((result, failure) -> renewed(now, failure == null));
            }
        }

        private void renewed(long nanos, boolean confirmed) {
            renewedNanos = confirmed || released ? nanos : renewedNanos;
            // A renewal that was redirected may have run after the release.
            if (released) {
                var unused = sendRelease();
            }
        }
    }

    private final Store store;
    private final long ttlNanos;
    private final Executor nextRound;
    private final Set<Permit> held = ConcurrentHashMap.newKeySet();
    private final AtomicBoolean roundScheduled = new AtomicBoolean();
    private final LogThrottle dropped = new LogThrottle(Duration.ofSeconds(10));
    private volatile boolean closed;

    Permits(Store store, Duration ttl) {
        this.store = store;
        this.ttlNanos = ttl.toNanos();
        this.nextRound = CompletableFuture.delayedExecutor(
                Math.min(ttlNanos / 6, LONGEST_BETWEEN_ROUNDS.toNanos()), TimeUnit.NANOSECONDS, Background.TASKS);
    }

    Permit add(Object decision, Claim claim, Source source) {
        Permit permit = new Permit(decision, claim, source);
        held.add(permit);
        scheduleRound();
        return permit;
    }

    /** Releases those in Redis, where they would otherwise outlive this instance. */
    void close() {
        closed = true;
        CompletableFuture.allOf(held.stream()
                        .filter(permit -> permit.source == Source.REDIS)
                        .map(Permit::release)
                        .toArray(CompletableFuture<?>[]::new))
                .join();
    }

    private void scheduleRound() {
        if (!closed && !roundScheduled.get() && roundScheduled.compareAndSet(false, true)) {
            nextRound.execute(this::round);
        }
    }

    private void round() {
        try {
            long now = System.nanoTime();
            held.forEach(permit -> permit.maintain(now));
        } finally {
            roundScheduled.set(false);
            if (!held.isEmpty()) {
                scheduleRound();
            }
        }
    }

    private void warnOfDropped(Claim claim) {
        if (dropped.tryAcquire()) {
            LOG.log(
                    Logger.Level.WARNING,
                    "A Decision that held a permit of '" + Text.printable(claim.key())
                            + "' was dropped without release(), so the permit has been taken back. Call release() in a"
                            + " finally block" + dropped.suppressedNote());
        }
    }
}
