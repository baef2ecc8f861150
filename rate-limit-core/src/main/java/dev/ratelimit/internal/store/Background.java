package dev.ratelimit.internal.store;

import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.Executors;
import java.util.concurrent.ForkJoinPool;
import java.util.concurrent.ScheduledThreadPoolExecutor;
import java.util.concurrent.ThreadFactory;
import java.util.concurrent.TimeUnit;

/**
 * The threads that limiters share, all daemons that end when idle. The JDK's own would not do. On two cores its common pool
 * has one worker, and its timer always has one thread, which any task of the application's could hold past a deadline.
 */
public final class Background {

    /** Completes asynchronous decisions. */
    public static final Executor ANSWERS = new ForkJoinPool(
            Math.max(4, Runtime.getRuntime().availableProcessors()),
            ForkJoinPool.defaultForkJoinWorkerThreadFactory,
            null,
            true);

    /** Runs work that may block, each task on a thread of its own, so that none waits for another. */
    public static final Executor TASKS = Executors.newCachedThreadPool(daemons("rate-limit tasks"));

    private static final ScheduledThreadPoolExecutor TIMER =
            new ScheduledThreadPoolExecutor(1, daemons("rate-limit timer"));

    static {
        TIMER.setKeepAliveTime(1, TimeUnit.MINUTES);
        TIMER.allowCoreThreadTimeOut(true);
    }

    private Background() {}

    /** Returns an executor that starts each task among the {@link #TASKS}, after a delay. */
    public static Executor after(Duration delay) {
        Executor timer = onTimerAfter(delay);
        return task -> timer.execute(() -> TASKS.execute(task));
    }

    /** Does the same on the one timer thread, for tasks that never block and run none of the application's code. */
    public static Executor onTimerAfter(Duration delay) {
        return task -> {
            var unused = TIMER.schedule(task, delay.toNanos(), TimeUnit.NANOSECONDS);
        };
    }

    /**
     * Returns where to go on after an answer: on this thread if it is already there, as it is from memory. Otherwise it will
     * arrive on an I/O thread, which must run none of the application's code.
     */
    public static Executor unlessDone(CompletableFuture<?> answer, Executor elsewhere) {
        return answer.isDone() ? Runnable::run : elsewhere;
    }

    public static ThreadFactory daemons(String name) {
        return task -> {
            Thread thread = new Thread(task, name);
            thread.setDaemon(true);
            return thread;
        };
    }
}
