package dev.ratelimit.replay.buffer;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.function.Consumer;

/** Passes items, in order and a bounded number at a time, to a consumer on a second thread. */
public final class Handoff<T> implements AutoCloseable {

    private static final int BATCH = 256;
    private static final int BATCHES_AHEAD = 16;

    private final Consumer<T> consumer;
    private final ExecutorService worker = Executors.newSingleThreadExecutor();
    private final Deque<CompletableFuture<?>> sent = new ArrayDeque<>();
    private List<T> batch = new ArrayList<>(BATCH);

    public Handoff(Consumer<T> consumer) {
        this.consumer = consumer;
    }

    public void add(T item) {
        batch.add(item);
        if (batch.size() == BATCH) {
            send();
            awaitAllBut(BATCHES_AHEAD);
        }
    }

    /** Waits until all is consumed, and throws what the consumer threw. */
    @Override
    public void close() {
        try {
            send();
            awaitAllBut(0);
        } finally {
            worker.shutdownNow();
        }
    }

    private void send() {
        List<T> full = batch;
        batch = new ArrayList<>(BATCH);
        sent.add(CompletableFuture.runAsync(() -> full.forEach(consumer), worker));
    }

    private void awaitAllBut(int batches) {
        try {
            while (sent.size() > batches) {
                sent.remove().join();
            }
        } catch (CompletionException e) {
            // After a failure nothing more is worth waiting for, or reporting.
            sent.clear();
            if (e.getCause() instanceof OutOfMemoryError error) {
                throw error;
            }
            throw e.getCause() instanceof RuntimeException cause ? cause : e;
        }
    }
}
