package dev.ratelimit.spring.internal.web.request;

import jakarta.servlet.AsyncContext;
import jakarta.servlet.ReadListener;
import java.io.IOException;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.BooleanSupplier;

/**
 * Tells an application's listener of a body that a rule has taken some or all of from the server, which would announce
 * only the rest. The listener may read later and on any thread, so it hears of the end only once it has read up to it.
 */
final class ReplayedListener implements ReadListener {

    private final ReadListener listener;
    private final AsyncContext async;
    private final BooleanSupplier hasUnread;

    /** Keeps the server's calls and ours apart, as a listener expects. */
    private final ReentrantLock calling = new ReentrantLock();

    private volatile boolean announced;
    private volatile boolean serverIsDone;
    private volatile boolean over;

    ReplayedListener(ReadListener listener, AsyncContext async, BooleanSupplier hasUnread) {
        this.listener = listener;
        this.async = async;
        this.hasUnread = hasUnread;
    }

    void begin(boolean nothingMoreComes) {
        if (nothingMoreComes) {
            serverIsDone = true;
        }
        async.start(() -> callFromOwnTask(hasUnread.getAsBoolean()));
    }

    /** The listener has been told that nothing is ready, so it is to hear when something is. */
    void awaitsMore() {
        announced = false;
    }

    void keptIsRead() {
        if (serverIsDone && !over && !calling.isHeldByCurrentThread()) {
            async.start(() -> callFromOwnTask(false));
        }
    }

    @Override
    public void onDataAvailable() throws IOException {
        call(true);
    }

    @Override
    public void onAllDataRead() throws IOException {
        serverIsDone = true;
        call(hasUnread.getAsBoolean());
    }

    @Override
    public void onError(Throwable failure) {
        over = true;
        listener.onError(failure);
    }

    private void callFromOwnTask(boolean hasData) {
        try {
            call(hasData);
        } catch (IOException | RuntimeException e) {
            onError(e);
        }
    }

    private void call(boolean hasData) throws IOException {
        calling.lock();
        try {
            boolean endWasSeen = !hasData;
            if (hasData && !announced && !over) {
                announced = true;
                listener.onDataAvailable();
                endWasSeen = true;
            }
            if (endWasSeen && serverIsDone && !over && !hasUnread.getAsBoolean()) {
                over = true;
                listener.onAllDataRead();
            }
        } finally {
            calling.unlock();
        }
    }
}
