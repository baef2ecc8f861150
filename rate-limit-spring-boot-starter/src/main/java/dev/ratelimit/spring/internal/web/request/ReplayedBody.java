package dev.ratelimit.spring.internal.web.request;

import jakarta.servlet.ReadListener;
import jakarta.servlet.ServletInputStream;
import jakarta.servlet.ServletRequest;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.nio.charset.Charset;
import java.util.Arrays;
import java.util.Objects;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/**
 * A body that the rules and the application both read, in either order, while the server's stream is read once. It knows
 * no format, keeps at most one byte more than its limit, and counts what it keeps against the request's share.
 */
final class ReplayedBody extends ServletInputStream {

    /** What a rule can have of the body. */
    enum Kept {
        /** All that has arrived, even of a body that is broken off. */
        ALL,
        OVER_LIMIT,
        /** Not all, since the budget was full. */
        NO_ROOM,
        /** Nothing, since the application has read it and no rule was expected to. */
        UNWANTED
    }

    private static final int FIRST_SIZE = 512;

    private final ServletInputStream source;
    private final ServletRequest request;
    private final int maxBytes;
    private final BodyShare share;
    private final BooleanSupplier ruleMayRead;
    private byte[] kept = {};
    private long counted;
    private int length;
    private int position;
    private long received;
    private boolean ended;
    private boolean listening;
    /** Why bytes that the application has read are gone. */
    private @Nullable Kept dropped;

    private @Nullable IOException failure;

    /** Asks {@code ruleMayRead} before it keeps more of a large body that only the application has asked for. */
    ReplayedBody(ServletRequest request, int maxBytes, BodyShare share, BooleanSupplier ruleMayRead)
            throws IOException {
        this.source = request.getInputStream();
        this.request = request;
        this.maxBytes = maxBytes;
        this.share = share;
        this.ruleMayRead = ruleMayRead;
    }

    /** Reads the rest for a rule, as far as the limit and the budget allow. The application's place in the body stays. */
    Kept readAhead() {
        return readAhead(true);
    }

    /** Reads the rest in the server's stead, which would spend the memory whatever the budget says. */
    void readForApplication() {
        readAhead(false);
    }

    private Kept readAhead(boolean budgeted) {
        try {
            while (dropped == null && !ended && !listening && failure == null && length <= maxBytes) {
                if (!makeRoom(1, budgeted)) {
                    return Kept.NO_ROOM;
                }
                int count = source.read(kept, length, kept.length - length);
                ended = count < 0;
                length += Math.max(0, count);
                received = length;
            }
        } catch (IOException e) {
            failure = e;
        }
        return received > maxBytes ? Kept.OVER_LIMIT : Objects.requireNonNullElse(dropped, Kept.ALL);
    }

    /** Tells whether all of the body is here, and it is neither over the limit nor broken off. */
    boolean isWhole() {
        return ended && dropped == null && length <= maxBytes;
    }

    int length() {
        return length;
    }

    ByteArrayInputStream fromStart() {
        return new ByteArrayInputStream(kept, 0, length);
    }

    String text(Charset charset) {
        return new String(kept, 0, length, charset);
    }

    /** Passes over what was read ahead, as the server does when it parses a form. */
    void skipKept() {
        position = length;
    }

    /** Grows with what has arrived, since a declared length is only the client's word. */
    private boolean makeRoom(int more, boolean budgeted) {
        long needed = (long) length + more;
        if (needed <= kept.length) {
            return true;
        }
        long size = Math.min(Math.max(FIRST_SIZE, Math.max(2L * kept.length, needed)), maxBytes + 1L);
        // Each of these sizes has one byte to spare, with which the end of the body is found.
        for (long enough : new long[] {BodyShare.SMALL + 1L, request.getContentLengthLong() + 1}) {
            size = enough >= needed ? Math.min(size, enough) : size;
        }
        if (budgeted) {
            long cost = BodyShare.cost((int) size - 1, 1);
            if (!share.take(cost - counted)) {
                return false;
            }
            counted = cost;
        }
        kept = Arrays.copyOf(kept, (int) size);
        return true;
    }

    /** Keeps what the application has just read from the server, for a rule that may come later. */
    private void keep(byte[] bytes, int offset, int count) {
        boolean growsLarge = received > BodyShare.SMALL && received > kept.length;
        if (received > maxBytes) {
            drop(Kept.OVER_LIMIT);
        } else if (growsLarge && !ruleMayRead.getAsBoolean()) {
            drop(Kept.UNWANTED);
        } else if (!makeRoom(count, true)) {
            drop(Kept.NO_ROOM);
        } else {
            System.arraycopy(bytes, offset, kept, length, count);
            length += count;
            position = length;
        }
    }

    private void drop(Kept reason) {
        dropped = reason;
        kept = new byte[0];
        length = 0;
        position = 0;
        share.giveBack(counted);
        counted = 0;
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
        received += Math.max(0, count);
        if (count > 0 && dropped == null) {
            keep(into, offset, count);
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
