package dev.ratelimit.spring.internal.web.flow;

import jakarta.servlet.http.HttpServletRequest;
import java.util.concurrent.Callable;
import java.util.concurrent.CancellationException;
import org.jspecify.annotations.Nullable;
import org.springframework.web.context.request.NativeWebRequest;
import org.springframework.web.context.request.async.CallableProcessingInterceptor;
import org.springframework.web.context.request.async.WebAsyncUtils;

/**
 * Keeps one request's permits until both the request and its handler's work have ended. The work outlives a request that
 * times out or loses its client.
 */
final class PermitHold implements CallableProcessingInterceptor {

    private final Runnable release;
    private boolean held;
    private boolean requestOpen;
    private boolean abandoned;
    private @Nullable Thread worker;

    PermitHold(HttpServletRequest request, Runnable release) {
        this.release = release;
        WebAsyncUtils.getAsyncManager(request).registerCallableInterceptor(PermitHold.class, this);
    }

    /** Notes that the request has taken permits. */
    synchronized void begin() {
        held = true;
        requestOpen = true;
    }

    /** A stream that writes its own last byte has ended too. */
    void beforeLastByte() {
        synchronized (this) {
            worker = Thread.currentThread().equals(worker) ? null : worker;
        }
        endRequest();
    }

    void endRequest() {
        synchronized (this) {
            requestOpen = false;
        }
        releaseIfIdle();
    }

    /** A task that is cancelled in its queue never gets here, so it holds nothing until it starts. */
    @Override
    public synchronized <T> void preProcess(NativeWebRequest request, Callable<T> task) {
        if (!held && abandoned) {
            throw new CancellationException("The request ended, and returned its permit, before its task started");
        }
        worker = Thread.currentThread();
    }

    /** The server has given the request up, so a task that has not started need not. */
    synchronized void abandon() {
        abandoned = true;
    }

    @Override
    public <T> void postProcess(NativeWebRequest request, Callable<T> task, @Nullable Object result) {
        synchronized (this) {
            worker = null;
        }
        releaseIfIdle();
    }

    /** Waits for the store outside the monitor, which would pin a virtual thread. */
    private void releaseIfIdle() {
        synchronized (this) {
            if (!held || requestOpen || worker != null) {
                return;
            }
            held = false;
        }
        release.run();
    }
}
