package dev.ratelimit.spring.internal.web.response;

import dev.ratelimit.spring.internal.compat.Redirects;
import jakarta.servlet.ServletOutputStream;
import jakarta.servlet.WriteListener;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletResponse;
import jakarta.servlet.http.HttpServletResponseWrapper;
import java.io.IOException;
import java.io.PrintWriter;
import java.nio.ByteBuffer;
import java.nio.CharBuffer;
import java.nio.charset.Charset;
import java.util.OptionalInt;
import org.jspecify.annotations.Nullable;
import org.springframework.http.HttpHeaders;
import org.springframework.web.util.WebUtils;

/**
 * The one wrapper of a response. It lets the application's own limit headers take the place of ours, and leads every way of
 * sending something to one hook.
 */
public final class WatchedResponse extends HttpServletResponseWrapper {

    /** Who must act before the client hears. */
    public interface Listener {

        boolean awaitsLastByte();

        /**
         * Called before the first thing that could commit the response, and before whatever completes it: reaching its
         * declared length, closing it, redirecting, or flushing one that has no body. Any other response is completed by the
         * server, after the filters.
         */
        void beforeSending(HttpServletRequest request, int status, boolean lastByte);

        /** Called once, before the first thing that may have to wait for the client: a flush, or more than the buffer holds. */
        void beforeLeaving(int status);
    }

    @FunctionalInterface
    private interface Output<E extends Exception> {
        void run() throws E;
    }

    private static final long UNDECLARED = Long.MAX_VALUE;
    private static final int SURELY_BUFFERED = 1024;

    private final HttpServletRequest request;
    private final HeaderOwners headers;
    private final @Nullable Listener listener;
    private final boolean head;
    private long length = UNDECLARED;
    private long written;
    private long buffered;
    private boolean left;
    private boolean nonBlocking;
    private boolean keepsBuffer;
    private volatile boolean begun;
    private volatile int sentStatus;

    /** Without a listener, the application writes straight to the server's stream. */
    public WatchedResponse(
            HttpServletRequest request,
            HttpServletResponse response,
            HeaderOwners headers,
            @Nullable Listener listener) {
        super(response);
        this.request = request;
        this.headers = headers;
        this.listener = listener;
        this.head = "HEAD".equals(request.getMethod());
    }

    /** Returns the status that went out with the start of the body. A server may report another after an error. */
    public OptionalInt sentStatus() {
        return sentStatus == 0 ? OptionalInt.empty() : OptionalInt.of(sentStatus);
    }

    private <E extends Exception> void send(int status, boolean completes, Output<E> output) throws E {
        if (listener != null && (!begun || (completes && listener.awaitsLastByte()))) {
            begun = true;
            listener.beforeSending(request, status, completes);
        }
        if (completes) {
            leave(status);
        }
        try {
            output.run();
        } finally {
            if (sentStatus == 0 && isCommitted()) {
                sentStatus = status;
            }
        }
    }

    private void leave(int status) {
        if (listener != null && !left) {
            left = true;
            listener.beforeLeaving(status);
        }
    }

    private void buffer(long bytes) {
        buffered += bytes;
        if (!left && buffered > SURELY_BUFFERED && buffered > getBufferSize()) {
            leave(getStatus());
        }
    }

    private <E extends Exception> void sendBytes(long bytes, Output<E> output) throws E {
        written += bytes;
        buffer(bytes);
        send(getStatus(), written >= length, output);
    }

    private <E extends Exception> void sendText(CharSequence text, Output<E> output) throws E {
        int bytes = awaitsLastByte()
                ? Charset.forName(getCharacterEncoding())
                        .encode(CharBuffer.wrap(text))
                        .remaining()
                : 0;
        buffer(bytes == 0 ? text.length() : 0);
        sendBytes(bytes, output);
    }

    /**
     * A flush completes the answer to a HEAD. The client chooses the method, and must not get its permit back with it while
     * the handler runs on, so that flush is left to the server.
     */
    private <E extends Exception> void sendFlush(Output<E> flush) throws E {
        int status = getStatus();
        boolean completes = written >= length || status == SC_NO_CONTENT || status == SC_NOT_MODIFIED;
        boolean heldBack = head && !completes && awaitsLastByte() && !request.isAsyncStarted();
        leave(status);
        send(status, completes, heldBack ? () -> {} : flush);
    }

    private boolean awaitsLastByte() {
        return listener != null && listener.awaitsLastByte();
    }

    private void beforeHeader(@Nullable String name, @Nullable Object value) {
        headers.giveWayTo(name, this);
        if (listener != null && HttpHeaders.CONTENT_LENGTH.equalsIgnoreCase(name)) {
            try {
                declare(Long.parseLong(String.valueOf(value)));
            } catch (NumberFormatException notALength) {
                declare(-1);
            }
        }
    }

    private void declare(long bytes) {
        if (!isCommitted()) {
            length = bytes < 0 ? UNDECLARED : bytes;
            if (written > 0) {
                sendBytes(0, () -> {});
            }
        }
    }

    @Override
    public ServletOutputStream getOutputStream() throws IOException {
        return listener == null ? super.getOutputStream() : new WatchedStream(super.getOutputStream());
    }

    @Override
    public PrintWriter getWriter() throws IOException {
        return listener == null ? super.getWriter() : new WatchedWriter(super.getWriter());
    }

    @Override
    public void flushBuffer() throws IOException {
        sendFlush(super::flushBuffer);
    }

    @Override
    public void sendRedirect(String location) throws IOException {
        send(SC_FOUND, true, () -> super.sendRedirect(location));
    }

    // These three override methods of Servlet 6.1, and nothing calls them under an earlier version.

    public void sendRedirect(String location, int status) throws IOException {
        send(status, true, () -> Redirects.send(getResponse(), location, status));
    }

    public void sendRedirect(String location, boolean clearBuffer) throws IOException {
        send(SC_FOUND, true, () -> Redirects.send(getResponse(), location, clearBuffer));
    }

    public void sendRedirect(String location, int status, boolean clearBuffer) throws IOException {
        send(status, true, () -> Redirects.send(getResponse(), location, status, clearBuffer));
    }

    @Override
    public void reset() {
        super.reset();
        length = UNDECLARED;
        written = 0;
    }

    @Override
    public void resetBuffer() {
        if (!keepsBuffer) {
            super.resetBuffer();
            written = 0;
        }
    }

    /**
     * Spring MVC empties the buffer before it resolves an exception. While the exception that ends a rejected include is
     * on its way, that would cost the including page its beginning.
     */
    public static void keepBuffer(HttpServletResponse wrapped, boolean keep) {
        WatchedResponse own = WebUtils.getNativeResponse(wrapped, WatchedResponse.class);
        if (own != null) {
            own.keepsBuffer = keep;
        }
    }

    @Override
    public void setContentLength(int bytes) {
        declare(bytes);
        super.setContentLength(bytes);
    }

    @Override
    public void setContentLengthLong(long bytes) {
        declare(bytes);
        super.setContentLengthLong(bytes);
    }

    @Override
    public void setHeader(String name, @Nullable String value) {
        beforeHeader(name, value);
        super.setHeader(name, value);
    }

    @Override
    public void addHeader(String name, @Nullable String value) {
        beforeHeader(name, value);
        super.addHeader(name, value);
    }

    @Override
    public void setIntHeader(String name, int value) {
        beforeHeader(name, value);
        super.setIntHeader(name, value);
    }

    @Override
    public void addIntHeader(String name, int value) {
        beforeHeader(name, value);
        super.addIntHeader(name, value);
    }

    @Override
    public void setDateHeader(String name, long date) {
        beforeHeader(name, null);
        super.setDateHeader(name, date);
    }

    @Override
    public void addDateHeader(String name, long date) {
        beforeHeader(name, null);
        super.addDateHeader(name, date);
    }

    private final class WatchedStream extends ServletOutputStream {

        private final ServletOutputStream out;

        WatchedStream(ServletOutputStream out) {
            this.out = out;
        }

        @Override
        public void write(int octet) throws IOException {
            sendBytes(1, () -> out.write(octet));
        }

        /** A client that reads slowly keeps the handler in this call, so the last byte is written by itself. */
        @Override
        public void write(byte[] bytes, int offset, int size) throws IOException {
            int early = size > 1 && written + size == length && !nonBlocking && awaitsLastByte() ? size - 1 : 0;
            if (early > 0) {
                sendBytes(early, () -> out.write(bytes, offset, early));
            }
            sendBytes(size - early, () -> out.write(bytes, offset + early, size - early));
        }

        /** Servlet 6.1's own version asks first whether the stream is ready, which a server may deny of one that blocks. */
        @SuppressWarnings({"UnusedMethod", "EffectivelyPrivate"}) // It overrides that version at run time.
        public void write(ByteBuffer buffer) throws IOException {
            byte[] bytes = new byte[buffer.remaining()];
            buffer.get(bytes);
            write(bytes, 0, bytes.length);
        }

        /** Some servers encode this in the response's character set, which the inherited method does not. */
        @Override
        public void print(@Nullable String text) throws IOException {
            sendText(String.valueOf(text), () -> out.print(text));
        }

        @Override
        public void flush() throws IOException {
            sendFlush(out::flush);
        }

        @Override
        public void close() throws IOException {
            send(getStatus(), true, out::close);
        }

        @Override
        public boolean isReady() {
            return out.isReady();
        }

        @Override
        public void setWriteListener(WriteListener writeListener) {
            nonBlocking = true;
            out.setWriteListener(writeListener);
        }
    }

    /** Every other method of a PrintWriter ends in one of these. */
    private final class WatchedWriter extends PrintWriter {

        WatchedWriter(PrintWriter out) {
            super(out);
        }

        @Override
        public void write(int character) {
            sendText(String.valueOf((char) character), () -> super.write(character));
        }

        @Override
        public void write(char[] characters, int offset, int size) {
            sendText(CharBuffer.wrap(characters, offset, size), () -> super.write(characters, offset, size));
        }

        @Override
        public void write(String text, int offset, int size) {
            sendText(CharBuffer.wrap(text, offset, offset + size), () -> super.write(text, offset, size));
        }

        @Override
        public void println() {
            write(System.lineSeparator());
        }

        @Override
        public void flush() {
            sendFlush(super::flush);
        }

        @Override
        public void close() {
            send(getStatus(), true, super::close);
        }
    }
}
