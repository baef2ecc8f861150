package dev.ratelimit.testing;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.Bucket;
import dev.ratelimit.Decision;
import dev.ratelimit.Limit;
import dev.ratelimit.Source;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.IntStream;

/** Threads that keep charging a bucket that cannot run out, so that its tokens count what Redis charged. */
public final class BackgroundLoad implements AutoCloseable {

    /** Refills one token an hour. */
    public static final Limit COUNTER = Limit.tokenBucket(800_000, 1, Duration.ofHours(1));

    public static final int THREADS = 8;

    /** The deadline is 250 ms; the rest allows for a busy machine, and is far below Lettuce's minute. */
    private static final Duration LONGEST_WAIT = Duration.ofMillis(1500);

    private static final Duration RECOVERY = Duration.ofSeconds(2);
    private static final Duration LONGEST_RUN = Duration.ofSeconds(90);

    public final AtomicLong granted = new AtomicLong();
    public final AtomicLong failedOpen = new AtomicLong();
    private final AtomicLong longestNanos = new AtomicLong();
    private final List<CompletableFuture<Void>> threads;
    private volatile boolean stopped;

    public BackgroundLoad(Bucket counter) {
        threads = IntStream.range(0, THREADS)
                .mapToObj(i -> CompletableFuture.runAsync(() -> charge(counter), task -> new Thread(task).start()))
                .toList();
        awaitGrants();
    }

    /** A limiter that fails open hides its own faults, so only a rejection by Redis shows that it is back. */
    public static void assertLimitsAgainSoon(String after, Bucket scarce) {
        Duration took = Eventually.holds("Redis rejects", () -> {
            Decision decision = scarce.tryConsume();
            return decision.source() == Source.REDIS && !decision.allowed();
        });
        System.out.println(after + ": rejecting again after " + took.toMillis() + " ms");
        assertThat(took).as("time to recover").isLessThan(RECOVERY);
    }

    public static long charged(Bucket counter) {
        return COUNTER.capacity() - counter.state().tokens();
    }

    public void awaitGrants() {
        awaitMore(granted, "Redis grants requests");
    }

    public void awaitFailures() {
        awaitMore(failedOpen, "requests fail open");
    }

    /** Fails if any request threw, was rejected or was held. */
    @Override
    public void close() {
        stopped = true;
        threads.forEach(CompletableFuture::join);
        System.out.println("  longest wait " + longestNanos.get() / 1_000_000 + " ms");
        assertThat(Duration.ofNanos(longestNanos.get())).as("longest wait").isLessThan(LONGEST_WAIT);
    }

    private static void awaitMore(AtomicLong count, String what) {
        long wanted = count.get() + 20 * THREADS;
        Eventually.holds(what, () -> count.get() >= wanted);
    }

    private void charge(Bucket counter) {
        long end = System.nanoTime() + LONGEST_RUN.toNanos();
        for (int i = 0; !stopped && end - System.nanoTime() > 0; i++) {
            long start = System.nanoTime();
            Decision decision = i % 4 == 0 ? counter.tryConsumeAsync(1).join() : counter.tryConsume();
            longestNanos.accumulateAndGet(System.nanoTime() - start, Math::max);
            (decision.orThrow().source() == Source.REDIS ? granted : failedOpen).incrementAndGet();
            LockSupport.parkNanos(3_000_000);
        }
    }
}
