package dev.ratelimit.benchmarks;

import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Phaser;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.LockSupport;
import java.util.function.IntFunction;
import java.util.function.IntPredicate;
import java.util.stream.IntStream;

/** What threads got by asking about random keys as fast as they could, each waiting for one answer before the next. */
record Load(long decisions, long allowed, double seconds, double medianMicros) {

    /** Reading the clock costs about as much as the fastest decisions do. */
    private static final int TIMED_ONE_IN = 16;

    private static final int LATENCIES_KEPT = 512;

    private static final class Tally {
        final long[] latestNanos = new long[LATENCIES_KEPT];
        int timed;
        long decisions;
        long allowed;
        long startNanos;
        long endNanos;
    }

    static Load run(IntPredicate tryKey, int keys, Callers callers, Duration duration) {
        Phaser ready = new Phaser(callers.count() + 1);
        AtomicBoolean over = new AtomicBoolean();
        List<CompletableFuture<Tally>> running = start(callers, caller -> ask(tryKey, keys, caller, ready, over));
        ready.arriveAndAwaitAdvance();
        for (long due = System.nanoTime() + duration.toNanos(); due - System.nanoTime() > 0; ) {
            LockSupport.parkNanos(due - System.nanoTime());
        }
        over.set(true);
        List<Tally> tallies = join(running);
        long[] latencies = tallies.stream()
                .flatMapToLong(tally -> Arrays.stream(tally.latestNanos).limit(tally.timed))
                .sorted()
                .toArray();
        long start = tallies.stream().mapToLong(tally -> tally.startNanos).min().orElseThrow();
        long end = tallies.stream().mapToLong(tally -> tally.endNanos).max().orElseThrow();
        return new Load(
                tallies.stream().mapToLong(tally -> tally.decisions).sum(),
                tallies.stream().mapToLong(tally -> tally.allowed).sum(),
                (end - start) / 1e9,
                latencies[latencies.length / 2] / 1e3);
    }

    /** Goes through the keys in order for so many decisions, and returns how many were allowed. */
    static long inOrder(IntPredicate tryKey, int keys, Callers callers, int decisions) {
        AtomicInteger next = new AtomicInteger();
        List<Long> counts = join(start(callers, caller -> {
            long allowed = 0;
            for (int i = next.getAndIncrement(); i < decisions; i = next.getAndIncrement()) {
                allowed += tryKey.test(i % keys) ? 1 : 0;
            }
            return allowed;
        }));
        return counts.stream().mapToLong(Long::longValue).sum();
    }

    double perSecond() {
        return decisions / seconds;
    }

    private static <T> List<CompletableFuture<T>> start(Callers callers, IntFunction<T> job) {
        return IntStream.range(0, callers.count())
                .mapToObj(caller -> CompletableFuture.supplyAsync(
                        () -> job.apply(caller),
                        task -> callers.factory().newThread(task).start()))
                .toList();
    }

    /** Waits for all even if one fails, so that none runs on into the next suite. */
    private static <T> List<T> join(List<CompletableFuture<T>> running) {
        CompletableFuture.allOf(running.toArray(CompletableFuture<?>[]::new)).join();
        return running.stream().map(CompletableFuture::join).toList();
    }

    private static Tally ask(IntPredicate tryKey, int keys, int caller, Phaser ready, AtomicBoolean over) {
        Tally tally = new Tally();
        ready.arriveAndAwaitAdvance();
        tally.startNanos = System.nanoTime();
        do {
            int key = keys == 1 ? 0 : ThreadLocalRandom.current().nextInt(keys);
            boolean timed = (caller + tally.decisions++) % TIMED_ONE_IN == 0;
            long asked = timed ? System.nanoTime() : 0;
            tally.allowed += tryKey.test(key) ? 1 : 0;
            if (timed) {
                tally.latestNanos[tally.timed++ % LATENCIES_KEPT] = System.nanoTime() - asked;
            }
        } while (!over.get());
        tally.endNanos = System.nanoTime();
        return tally;
    }
}
