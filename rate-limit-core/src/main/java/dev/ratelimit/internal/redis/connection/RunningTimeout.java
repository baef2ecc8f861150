package dev.ratelimit.internal.redis.connection;

import dev.ratelimit.internal.redis.protocol.Failures;
import dev.ratelimit.internal.store.OwnFaults;
import java.time.Duration;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Executor;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.concurrent.atomic.AtomicInteger;

/**
 * Waits off the request path, and counts only the time in which an answer could have been heard: while this thread was
 * being run and the event loops were taking tasks. Used by one thread.
 */
public final class RunningTimeout {

    private static final long STEP_NANOS = Duration.ofMillis(10).toNanos();
    private static final Duration STUCK = Duration.ofSeconds(10);

    private final long eachWaitNanos;
    private long untilAlarmNanos = Long.MAX_VALUE;
    private Runnable alarm = () -> {};

    public RunningTimeout(Duration eachWait) {
        this.eachWaitNanos = eachWait.toNanos();
    }

    /** Runs an action once, when the waits add up to some time. */
    public RunningTimeout withAlarm(Duration after, Runnable action) {
        untilAlarmNanos = after.toNanos();
        alarm = action;
        return this;
    }

    /**
     * Returns the work's result; {@link Failures#of} explains what it throws.
     *
     * @param eventLoops those that the work needs
     */
    public <T> T await(Future<T> work, Iterable<? extends Executor> eventLoops) {
        AtomicInteger unresponsive = new AtomicInteger();
        long waited = 0;
        long stuck = 0;
        while (true) {
            if (stuck == 0 && !work.isDone()) {
                for (Executor eventLoop : eventLoops) {
                    unresponsive.incrementAndGet();
                    eventLoop.execute(unresponsive::decrementAndGet);
                }
            }
            long start = System.nanoTime();
            try {
                return work.get(STEP_NANOS, TimeUnit.NANOSECONDS);
            } catch (InterruptedException e) {
                Thread.currentThread().interrupt();
                throw new IllegalStateException(e);
            } catch (ExecutionException e) {
                throw new IllegalStateException(e);
            } catch (TimeoutException e) {
                long step = Math.min(System.nanoTime() - start, 2 * STEP_NANOS);
                stuck = unresponsive.get() == 0 ? 0 : stuck + step;
                if (stuck >= STUCK.toNanos()) {
                    throw OwnFaults.of(
                            "its own I/O thread has been stuck for " + STUCK.toSeconds()
                                    + " seconds; a thread dump shows what holds it",
                            null);
                }
                if (stuck == 0) {
                    waited += step;
                    countTowardAlarm(step);
                }
                if (waited >= eachWaitNanos) {
                    throw new IllegalStateException(e);
                }
            }
        }
    }

    private void countTowardAlarm(long nanos) {
        untilAlarmNanos -= nanos;
        if (untilAlarmNanos <= 0) {
            untilAlarmNanos = Long.MAX_VALUE;
            alarm.run();
        }
    }
}
