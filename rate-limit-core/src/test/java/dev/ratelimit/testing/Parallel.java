package dev.ratelimit.testing;

import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Phaser;
import java.util.function.IntPredicate;

/** Runs attempts on many threads that start together. */
public final class Parallel {

    private Parallel() {}

    /** Returns how many attempts succeeded. Each gets a number of its own, from 0. */
    public static int count(int threads, int attemptsEach, IntPredicate attempt) {
        Phaser start = new Phaser(threads);
        List<CompletableFuture<Integer>> counts = new ArrayList<>();
        for (int thread = 0; thread < threads; thread++) {
            int first = thread * attemptsEach;
            counts.add(CompletableFuture.supplyAsync(
                    () -> {
                        start.arriveAndAwaitAdvance();
                        int successes = 0;
                        for (int i = 0; i < attemptsEach; i++) {
                            successes += attempt.test(first + i) ? 1 : 0;
                        }
                        return successes;
                    },
                    task -> new Thread(task).start()));
        }
        return counts.stream().mapToInt(CompletableFuture::join).sum();
    }
}
