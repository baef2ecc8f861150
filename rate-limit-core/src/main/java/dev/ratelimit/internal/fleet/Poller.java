package dev.ratelimit.internal.fleet;

import dev.ratelimit.internal.store.Background;
import java.time.Duration;
import java.util.concurrent.Executor;
import java.util.concurrent.atomic.AtomicBoolean;

/** Repeats a task in the background for as long as requests keep coming, so that an idle instance does nothing. Thread-safe. */
final class Poller {

    /** An instance with a request every few seconds still counts as serving. */
    private static final int ROUNDS_AFTER_LAST_USE = 6;

    private final Executor afterPause;
    private final Runnable task;
    private final Runnable onIdle;
    private final AtomicBoolean running = new AtomicBoolean();
    private volatile boolean used;
    private volatile boolean stopped;

    Poller(Duration pause, Runnable task, Runnable onIdle) {
        this.afterPause = Background.after(pause);
        this.task = task;
        this.onIdle = onIdle;
    }

    /** All but the first request of a round only read a field here. */
    void noteUse() {
        if (!used) {
            used = true;
            startUnlessRunning();
        }
    }

    void stop() {
        stopped = true;
    }

    private void startUnlessRunning() {
        if (!stopped && running.compareAndSet(false, true)) {
            Background.TASKS.execute(() -> run(ROUNDS_AFTER_LAST_USE));
        }
    }

    private void run(int roundsLeft) {
        boolean wasUsed = used;
        if (stopped || (roundsLeft == 0 && !wasUsed)) {
            onIdle.run();
            running.set(false);
            // A request that came just now found this still running.
            if (used) {
                startUnlessRunning();
            }
            return;
        }
        if (wasUsed) {
            used = false;
        }
        try {
            task.run();
        } finally {
            afterPause.execute(() -> run(wasUsed ? ROUNDS_AFTER_LAST_USE : roundsLeft - 1));
        }
    }
}
