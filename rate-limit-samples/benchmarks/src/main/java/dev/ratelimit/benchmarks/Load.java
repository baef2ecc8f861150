package dev.ratelimit.benchmarks;

import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Phaser;
import java.util.concurrent.ThreadLocalRandom;
import java.util.function.IntPredicate;

/** What threads got by asking about random keys as fast as they could, each waiting for one answer before the next. */
record Load(long decisions, long allowed, double seconds, double medianMicros) {

    private static final int LATENCIES_KEPT = 1 << 14;

    private static final class Tally {
        final long[] latestNanos = new long[LATENCIES_KEPT];
        long decisions;
        long allowed;
        long startNanos;
        long endNanos;
    }

    static Load run(IntPredicate tryKey, int keys, int threads, Duration duration) {
        Phaser ready = new Phaser(threads + 1);
        List<CompletableFuture<Tally>> running = new ArrayList<>();
        for (int i = 0; i < threads; i++) {
            running.add(CompletableFuture.supplyAsync(
                    () -> ask(tryKey, keys, ready, duration), task -> new Thread(task).start()));
        }
        ready.arriveAndAwaitAdvance();
        List<Tally> tallies = running.stream().map(CompletableFuture::join).toList();
        long[] latencies = tallies.stream()
                .flatMapToLong(tally -> Arrays.stream(tally.latestNanos).limit(tally.decisions))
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

    double perSecond() {
        return decisions / seconds;
    }

    private static Tally ask(IntPredicate tryKey, int keys, Phaser ready, Duration duration) {
        Tally tally = new Tally();
        ready.arriveAndAwaitAdvance();
        long now = System.nanoTime();
        tally.startNanos = now;
        for (long end = now + duration.toNanos(); now - end < 0; ) {
            tally.allowed += tryKey.test(ThreadLocalRandom.current().nextInt(keys)) ? 1 : 0;
            long asked = now;
            now = System.nanoTime();
            tally.latestNanos[(int) (tally.decisions++ % LATENCIES_KEPT)] = now - asked;
        }
        tally.endNanos = now;
        return tally;
    }
}
