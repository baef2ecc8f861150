package dev.ratelimit.internal.redis.topology;

import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;

/** A thread that repeats a task off the request path: at once when asked to, but never in a tight loop. */
final class PeriodicTask {

    /** The least time between two rounds that were asked for. */
    static final Duration SOON = Duration.ofMillis(200);

    /** One round of the task. It does not throw. */
    @FunctionalInterface
    interface Round {
        /** Returns how long to rest afterwards. */
        Duration run(boolean first);
    }

    private final Thread thread;
    private final Semaphore hurry = new Semaphore(0);
    private final CompletableFuture<Void> firstRound = new CompletableFuture<>();
    private volatile CompletableFuture<Void> nextRound = firstRound;
    private volatile boolean stopped;

    PeriodicTask(String name, Round work) {
        thread = new Thread(() -> repeat(work), "rate-limit " + name);
        thread.setDaemon(true);
    }

    /** Does nothing the second time. */
    synchronized void start() {
        if (thread.getState() == Thread.State.NEW) {
            thread.start();
        }
    }

    CompletableFuture<Void> firstRound() {
        return firstRound;
    }

    /** Completes when a round that has not begun yet has ended. */
    CompletableFuture<Void> nextRound() {
        return nextRound;
    }

    void hurry() {
        if (hurry.availablePermits() == 0) {
            hurry.release();
        }
    }

    void stop() {
        stopped = true;
        thread.interrupt();
        firstRound.complete(null);
    }

    boolean isStopped() {
        return stopped;
    }

    private void repeat(Round work) {
        long hurriedNanos = System.nanoTime() - SOON.toNanos();
        try {
            while (!stopped) {
                CompletableFuture<Void> round = nextRound;
                nextRound = new CompletableFuture<>();
                Duration rest = work.run(!firstRound.isDone());
                round.complete(null);
                if (hurry.tryAcquire(rest.toNanos(), TimeUnit.NANOSECONDS)) {
                    TimeUnit.NANOSECONDS.sleep(SOON.toNanos() - (System.nanoTime() - hurriedNanos));
                    hurriedNanos = System.nanoTime();
                    hurry.drainPermits();
                }
            }
        } catch (InterruptedException stopping) {
            Thread.currentThread().interrupt();
        } finally {
            firstRound.complete(null);
            nextRound.complete(null);
        }
    }
}
