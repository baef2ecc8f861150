package dev.ratelimit.redis;

import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;

/** A thread that repeats a chore off the request path: soon when asked to, but never in a tight loop. */
final class Keeper {

    /** The least time from the start of one round to the start of the next. */
    static final Duration SOON = Duration.ofMillis(200);

    /** One round of the chore. It does not throw. */
    @FunctionalInterface
    interface Chore {
        /** Returns how long to rest afterwards. */
        Duration run(boolean first);
    }

    private final Thread thread;
    private final Semaphore hurry = new Semaphore(0);
    private final CompletableFuture<Void> firstRound = new CompletableFuture<>();
    private volatile boolean stopped;

    Keeper(String name, Chore chore) {
        thread = new Thread(() -> repeat(chore), "rate-limit " + name);
        thread.setDaemon(true);
    }

    void start() {
        thread.start();
    }

    CompletableFuture<Void> firstRound() {
        return firstRound;
    }

    void hurry() {
        if (hurry.availablePermits() == 0) {
            hurry.release();
        }
    }

    void stop() {
        stopped = true;
        thread.interrupt();
    }

    boolean isStopped() {
        return stopped;
    }

    private void repeat(Chore chore) {
        try {
            while (!stopped) {
                long start = System.nanoTime();
                Duration rest = chore.run(!firstRound.isDone());
                firstRound.complete(null);
                TimeUnit.NANOSECONDS.sleep(SOON.toNanos() - (System.nanoTime() - start));
                if (hurry.tryAcquire(rest.minus(SOON).toNanos(), TimeUnit.NANOSECONDS)) {
                    hurry.drainPermits();
                }
            }
        } catch (InterruptedException stopping) {
            Thread.currentThread().interrupt();
        } finally {
            firstRound.complete(null);
        }
    }
}
