package dev.ratelimit.internal.store;

import dev.ratelimit.StoreException;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;

/** Waits for a store's reply, without a timeout and without heeding an interrupt. */
public final class Replies {

    private static final int YIELDS = 2;

    /** A longer turn means that the other threads have real work, and then a sleeper is run sooner. */
    private static final long LONGEST_TURN_NANOS = 5_000_000;

    private static final long PAUSE_NANOS = 20_000_000;

    private static volatile long noYieldsBefore = System.nanoTime();

    private Replies() {}

    /**
     * Putting a platform thread to sleep and waking it costs more than the rest of a decision. On busy cores the reply has
     * usually come once the other threads have had a turn, and on idle ones a yield returns at once. A virtual thread
     * sleeps cheaply.
     */
    public static <T> T await(CompletableFuture<T> reply) {
        if (!reply.isDone() && !isVirtual(Thread.currentThread())) {
            yieldFor(reply);
        }
        return reply.join();
    }

    /** Returns the store's failure with which a reply completed. Anything else is a bug, and is thrown. */
    public static StoreException storeFailureIn(Throwable error) {
        Throwable cause = error instanceof CompletionException ? error.getCause() : error;
        if (cause instanceof StoreException failure) {
            return failure;
        }
        throw new CompletionException(cause);
    }

    /** Returns the replies in order, once all have come. */
    public static <T> CompletableFuture<List<T>> all(List<CompletableFuture<T>> replies) {
        return CompletableFuture.allOf(replies.toArray(CompletableFuture<?>[]::new))
                .thenApply(done -> replies.stream().map(CompletableFuture::join).toList());
    }

    @SuppressWarnings("ThreadPriorityCheck") // The yield only saves time; nothing depends on it.
    private static void yieldFor(CompletableFuture<?> reply) {
        for (int i = 0; i < YIELDS && !reply.isDone(); i++) {
            long start = System.nanoTime();
            if (start - noYieldsBefore < 0) {
                return;
            }
            Thread.yield();
            long end = System.nanoTime();
            if (end - start > LONGEST_TURN_NANOS) {
                noYieldsBefore = end + Math.max(PAUSE_NANOS, Math.min(10 * (end - start), 100 * PAUSE_NANOS));
            }
        }
    }

    /** By name, since {@code Thread.isVirtual} came after Java 17. */
    public static boolean isVirtual(Thread thread) {
        return thread.getClass().getName().equals("java.lang.VirtualThread");
    }
}
