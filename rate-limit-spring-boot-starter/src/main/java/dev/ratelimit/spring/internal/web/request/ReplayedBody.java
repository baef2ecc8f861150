package dev.ratelimit.spring.internal.web.request;

import jakarta.servlet.ReadListener;
import jakarta.servlet.ServletInputStream;
import jakarta.servlet.ServletRequest;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * A body that the rules and the application both read, in either order, while the server's stream is read once. It knows
 * no format, and keeps at most one byte more than its limit.
 */
final class ReplayedBody extends ServletInputStream {

    private static final int FIRST_SIZE = 512;

    private final ServletInputStream source;
    private final ServletRequest request;
    private final int maxBytes;
    private byte[] kept = {};
    private int length;
    private int position;
    private boolean ended;
    private boolean listening;
    private @Nullable IOException failure;

    ReplayedBody(ServletRequest request, int maxBytes) throws IOException {
        this.source = request.getInputStream();
        this.request = request;
        this.maxBytes = maxBytes;
    }

    /** Returns the whole body, or null if it is over the limit or broken off. The application's place in it stays. */
    @Nullable
    ByteBuffer whole() {
        readAhead();
        return ended && length <= maxBytes ? ByteBuffer.wrap(kept, 0, length).asReadOnlyBuffer() : null;
    }

    /** Returns as much as the application can get, even of a body that is broken off; null if it is over the limit. */
    @Nullable
    InputStream arrived() {
        readAhead();
        return length <= maxBytes ? new ByteArrayInputStream(kept, 0, length) : null;
    }

    private void readAhead() {
        try {
            while (!ended && !listening && failure == null && length <= maxBytes) {
                makeRoom(1);
                int count = source.read(kept, length, kept.length - length);
                ended = count < 0;
                length += Math.max(0, count);
            }
        } catch (IOException e) {
            failure = e;
        }
    }

    /** Passes over what was read ahead, as the server does when it parses a form. */
    void skipKept() {
        position = length;
    }

    /** Grows with what has arrived, since a declared length is only the client's word. */
    private void makeRoom(int more) {
        if (length + more > kept.length) {
            long wanted = Math.max(FIRST_SIZE, Math.max(2L * kept.length, (long) length + more));
            kept = Arrays.copyOf(kept, (int) Math.min(wanted, maxBytes + 1L));
        }
    }

    @Override
    public int read() throws IOException {
        if (position < length) {
            return kept[position++] & 0xff;
        }
        byte[] one = new byte[1];
        return read(one, 0, 1) < 1 ? -1 : one[0] & 0xff;
    }

    @Override
    public int read(byte[] into, int offset, int wanted) throws IOException {
        Objects.checkFromIndexSize(offset, wanted, into.length);
        if (position < length || wanted == 0) {
            int count = Math.min(wanted, length - position);
            System.arraycopy(kept, position, into, offset, count);
            position += count;
            return count;
        }
        if (failure != null) {
            throw failure;
        }
        int count = ended ? -1 : source.read(into, offset, wanted);
        ended = count < 0;
        int keep = Math.min(count, maxBytes + 1 - length);
        if (keep > 0) {
            makeRoom(keep);
            System.arraycopy(into, offset, kept, length, keep);
            length += keep;
            position = length;
        }
        return count;
    }

    @Override
    public int available() throws IOException {
        return position < length ? length - position : source.available();
    }

    @Override
    public void close() throws IOException {
        source.close();
    }

    @Override
    public boolean isFinished() {
        return position == length && (ended || source.isFinished());
    }

    @Override
    public boolean isReady() {
        return position < length || ended || source.isReady();
    }

    @Override
    public void setReadListener(ReadListener listener) {
        listening = true;
        if (!ended && (length == 0 || !source.isFinished())) {
            source.setReadListener(listener);
            return;
        }
        // The server has nothing more to announce.
        request.getAsyncContext().start(() -> {
            try {
                if (position < length) {
                    listener.onDataAvailable();
                }
                listener.onAllDataRead();
            } catch (IOException | RuntimeException e) {
                listener.onError(e);
            }
        });
    }
}
