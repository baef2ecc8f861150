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
import java.util.ArrayList;
import java.util.Collection;
import java.util.Comparator;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Executor;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Function;
import java.util.function.Predicate;
import java.util.stream.Collectors;

/**
 * The permits that this instance holds. While there are any, a background round renews those in Redis, repeats releases
 * that were lost, and releases those whose decision was dropped. Renewing and releasing a permit twice does no harm.
 */
final class Permits {

    private static final Logger LOG = System.getLogger("dev.ratelimit.RateLimiter");
    private static final Duration LONGEST_BETWEEN_ROUNDS = Duration.ofMillis(500);
    /** Background work waits for answers after so many, so that requests never queue behind thousands. */
    private static final int RELEASES_AT_ONCE = 256;

    private static final int RENEWALS_AT_ONCE = 1_000;

    static final CompletableFuture<?> DONE = CompletableFuture.completedFuture(null);

    /** One permit. It refers weakly to its decision, so that it can tell when nobody is left to release it. */
    final class Permit extends WeakReference<Object> {

        private final Claim claim;
        private final Source source;
        private volatile long renewedNanos = System.nanoTime();
        private volatile boolean released;
        private volatile boolean releaseLost;
        private volatile boolean beingRenewed;
        private CompletableFuture<?> releasing = DONE;

        private Permit(Object decision, Claim claim, Source source) {
            super(decision);
            this.claim = claim;
            this.source = source;
        }

        /** Completes, never exceptionally, when the store has answered. */
        synchronized CompletableFuture<?> release() {
            if (!released) {
                released = true;
                clear();
                releasing = beingRenewed ? sendReleaseAfterRenewal() : sendRelease();
            }
            return releasing;
        }

        /** A renewal that followed the release would take the permit again. */
        private CompletableFuture<?> sendReleaseAfterRenewal() {
            synchronized (sendingRenewal) {
                return sendRelease();
            }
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

        private CompletableFuture<?> repeatRelease() {
            releaseLost = false;
            return sendRelease();
        }

        private void releaseIfDropped() {
            if (refersTo(null) && !released) {
                warnOfDropped(claim);
                var unused = release();
            }
        }

        private boolean needsRenewal(long now) {
            return !released && !beingRenewed && source == Source.REDIS && now - renewedNanos >= ttlNanos / 3;
        }

        private void renewed(long nanos, boolean confirmed) {
            renewedNanos = confirmed || released ? nanos : renewedNanos;
            beingRenewed = false;
            // A renewal that was redirected may have run after the release.
            if (released) {
                var unused = sendRelease();
            }
        }
    }

    private final Store store;
    private final Object sendingRenewal = new Object();
    private final long ttlNanos;
    private final Executor nextRound;
    private final Set<Permit> held = ConcurrentHashMap.newKeySet();
    private final AtomicBoolean roundScheduled = new AtomicBoolean();
    private final LogThrottle dropped = new LogThrottle(Duration.ofSeconds(10));
    private volatile boolean closed;

    Permits(Store store, Duration ttl) {
        this.store = store;
        this.ttlNanos = ttl.toNanos();
        this.nextRound = Background.after(Duration.ofNanos(Math.min(ttlNanos / 6, LONGEST_BETWEEN_ROUNDS.toNanos())));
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
        releaseEach(permit -> permit.source == Source.REDIS, Permit::release);
    }

    private void scheduleRound() {
        if (!closed && !roundScheduled.get() && roundScheduled.compareAndSet(false, true)) {
            nextRound.execute(this::round);
        }
    }

    private void round() {
        try {
            long now = System.nanoTime();
            held.forEach(Permit::releaseIfDropped);
            renew(held.stream()
                    .filter(permit -> permit.needsRenewal(now))
                    .collect(Collectors.groupingBy(permit -> permit.claim.key()))
                    .values());
            held.removeIf(permit -> permit.releaseLost && now - permit.renewedNanos > 2 * ttlNanos);
            releaseEach(permit -> permit.releaseLost, Permit::repeatRelease);
        } finally {
            roundScheduled.set(false);
            if (!held.isEmpty()) {
                scheduleRound();
            }
        }
    }

    private void releaseEach(Predicate<Permit> which, Function<Permit, CompletableFuture<?>> release) {
        for (List<Permit> some : slices(held.stream().filter(which).toList(), RELEASES_AT_ONCE)) {
            some.stream().map(release).toList().forEach(CompletableFuture::join);
        }
    }

    /**
     * Renews each key's permits together, since every call on a key rewrites all of them. Redis keeps them oldest first, and
     * so finds them at once in that order.
     */
    private void renew(Collection<List<Permit>> dueByKey) {
        List<CompletableFuture<?>> unanswered = new ArrayList<>();
        int permitsOut = 0;
        for (List<Permit> due : dueByKey) {
            due.sort(Comparator.comparingLong(permit -> permit.renewedNanos));
            for (List<Permit> some : slices(due, Operation.Renew.MAX_PERMITS)) {
                unanswered.add(renewTogether(some));
                permitsOut += some.size();
                if (permitsOut >= RENEWALS_AT_ONCE) {
                    unanswered.forEach(CompletableFuture::join);
                    unanswered.clear();
                    permitsOut = 0;
                }
            }
        }
    }

    private CompletableFuture<?> renewTogether(List<Permit> permits) {
        long now = System.nanoTime();
        List<Permit> renewed;
        CompletableFuture<?> answer;
        synchronized (sendingRenewal) {
            // Marked first: a release then either shows here, or sees the mark and waits for this lock.
            permits.forEach(permit -> permit.beingRenewed = true);
            renewed = permits.stream().filter(permit -> !permit.released).toList();
            if (renewed.isEmpty()) {
                return DONE;
            }
            List<Long> numbers =
                    renewed.stream().map(permit -> permit.claim.permit()).toList();
            answer = store.applyAsync(renewed.get(0).claim, new Operation.Renew(numbers));
        }
        return answer.handle((result, failure) -> {
            renewed.forEach(permit -> permit.renewed(now, failure == null));
            return null;
        });
    }

    private static List<List<Permit>> slices(List<Permit> all, int size) {
        List<List<Permit>> slices = new ArrayList<>();
        for (int from = 0; from < all.size(); from += size) {
            slices.add(all.subList(from, Math.min(all.size(), from + size)));
        }
        return slices;
    }

    private void warnOfDropped(Claim claim) {
        if (dropped.tryAcquire()) {
            LOG.log(
                    Logger.Level.WARNING,
                    "A Decision that held a permit of '" + Text.printable(claim.key())
                            + "' was dropped without release(), so the permit has been taken back. Call release() in a"
                            + " finally block; under an outbound limit, close each response"
                            + dropped.suppressedNote());
        }
    }
}
