package dev.ratelimit.spring.internal.web.request;

import jakarta.servlet.ReadListener;
import jakarta.servlet.ServletInputStream;
import jakarta.servlet.ServletRequest;
import java.io.ByteArrayInputStream;
import java.io.IOException;

/** The bytes that were read ahead, and then the rest of the body. */
final class ReplayedBody extends ServletInputStream {

    private final ByteArrayInputStream head;
    private final ServletInputStream rest;
    private final ServletRequest request;

    ReplayedBody(byte[] head, ServletInputStream rest, ServletRequest request) {
        this.head = new ByteArrayInputStream(head);
        this.rest = rest;
        this.request = request;
    }

    @Override
    public int read() throws IOException {
        return head.available() > 0 ? head.read() : rest.read();
    }

    @Override
    public int read(byte[] into, int offset, int length) throws IOException {
        return head.available() > 0 ? head.read(into, offset, length) : rest.read(into, offset, length);
    }

    @Override
    public boolean isFinished() {
        return head.available() == 0 && rest.isFinished();
    }

    @Override
    public boolean isReady() {
        return head.available() > 0 || rest.isFinished() || rest.isReady();
    }

    @Override
    public void setReadListener(ReadListener listener) {
        if (!rest.isFinished()) {
            rest.setReadListener(listener);
            return;
        }
        // The server has nothing more to announce.
        request.getAsyncContext().start(() -> {
            try {
                listener.onDataAvailable();
                listener.onAllDataRead();
            } catch (IOException | RuntimeException e) {
                listener.onError(e);
            }
        });
    }
}
