package dev.ratelimit.internal.store;

import java.util.concurrent.Executor;
import java.util.concurrent.Executors;
import java.util.concurrent.ForkJoinPool;

/**
 * The threads that limiters share, all daemons that end when idle. The common pool would not do: on two cores it has one
 * worker, which any task of the application's could hold past a deadline.
 */
public final class Background {

    /** Completes asynchronous decisions. */
    public static final Executor ANSWERS = new ForkJoinPool(
            Math.max(4, Runtime.getRuntime().availableProcessors()),
            ForkJoinPool.defaultForkJoinWorkerThreadFactory,
            null,
            true);

    /** Runs sweeps and announcements, of which each limiter has one at a time, so that none waits for another. */
    public static final Executor TASKS = Executors.newCachedThreadPool(task -> {
        Thread thread = new Thread(task, "rate-limit tasks");
        thread.setDaemon(true);
        return thread;
    });

    private Background() {}
}
