package dev.ratelimit.spring.internal.web.response;

import jakarta.servlet.ServletOutputStream;
import jakarta.servlet.WriteListener;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletResponse;
import jakarta.servlet.http.HttpServletResponseWrapper;
import java.io.IOException;
import java.io.PrintWriter;
import java.nio.CharBuffer;
import java.nio.charset.Charset;
import org.jspecify.annotations.Nullable;
import org.springframework.http.HttpHeaders;

/**
 * Reports just before the application completes the response: by reaching its declared length, closing it, redirecting,
 * or flushing one that has no body. Any other response is completed by the server, after the filters.
 */
public final class EndingResponse extends HttpServletResponseWrapper {

    /** Who waits for the end. */
    public interface Listener {

        boolean awaitsLastByte();

        /** May be called more than once. */
        void beforeLastByte();
    }

    private static final long UNDECLARED = Long.MAX_VALUE;

    private final HttpServletRequest request;
    private final Listener listener;
    private final boolean head;
    private long length = UNDECLARED;
    private long written;
    private boolean nonBlocking;

    public EndingResponse(HttpServletRequest request, HttpServletResponse response, Listener listener) {
        super(response);
        this.request = request;
        this.listener = listener;
        this.head = "HEAD".equals(request.getMethod());
    }

    @Override
    public ServletOutputStream getOutputStream() throws IOException {
        return new CountedStream(super.getOutputStream());
    }

    @Override
    public PrintWriter getWriter() throws IOException {
        return new CountedWriter(super.getWriter());
    }

    @Override
    public void flushBuffer() throws IOException {
        if (mayFlush()) {
            super.flushBuffer();
        }
    }

    @Override
    public void sendRedirect(String location) throws IOException {
        listener.beforeLastByte();
        super.sendRedirect(location);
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
        noteHeader(name, value);
        super.setHeader(name, value);
    }

    @Override
    public void addHeader(String name, @Nullable String value) {
        noteHeader(name, value);
        super.addHeader(name, value);
    }

    @Override
    public void setIntHeader(String name, int value) {
        noteHeader(name, Integer.toString(value));
        super.setIntHeader(name, value);
    }

    @Override
    public void addIntHeader(String name, int value) {
        noteHeader(name, Integer.toString(value));
        super.addIntHeader(name, value);
    }

    @Override
    public void reset() {
        super.reset();
        length = UNDECLARED;
        written = 0;
    }

    @Override
    public void resetBuffer() {
        super.resetBuffer();
        written = 0;
    }

    private void noteHeader(@Nullable String name, @Nullable String value) {
        if (HttpHeaders.CONTENT_LENGTH.equalsIgnoreCase(name)) {
            try {
                declare(value == null ? -1 : Long.parseLong(value));
            } catch (NumberFormatException notALength) {
                declare(-1);
            }
        }
    }

    private void declare(long bytes) {
        if (!isCommitted()) {
            length = bytes < 0 ? UNDECLARED : bytes;
            if (written > 0) {
                count(0);
            }
        }
    }

    private void count(long bytes) {
        written += bytes;
        if (written >= length) {
            listener.beforeLastByte();
        }
    }

    private void count(CharSequence text) {
        if (listener.awaitsLastByte()) {
            count(Charset.forName(getCharacterEncoding())
                    .encode(CharBuffer.wrap(text))
                    .remaining());
        }
    }

    /**
     * A flush completes the answer to a HEAD. The client chooses the method, and must not end the wait with it while the
     * handler runs on, so that flush is left to the server.
     */
    private boolean mayFlush() {
        if (!listener.awaitsLastByte()) {
            return true;
        }
        if (written >= length || getStatus() == SC_NO_CONTENT || getStatus() == SC_NOT_MODIFIED) {
            listener.beforeLastByte();
            return true;
        }
        return !head || request.isAsyncStarted();
    }

    private final class CountedStream extends ServletOutputStream {

        private final ServletOutputStream out;

        CountedStream(ServletOutputStream out) {
            this.out = out;
        }

        @Override
        public void write(int octet) throws IOException {
            count(1);
            out.write(octet);
        }

        /** A client that reads slowly keeps the handler in this call, so the last byte is written by itself. */
        @Override
        public void write(byte[] bytes, int offset, int size) throws IOException {
            int early =
                    size > 1 && written + size == length && !nonBlocking && listener.awaitsLastByte() ? size - 1 : 0;
            if (early > 0) {
                count(early);
                out.write(bytes, offset, early);
            }
            count(size - early);
            out.write(bytes, offset + early, size - early);
        }

        @Override
        public void print(@Nullable String text) throws IOException {
            count(String.valueOf(text));
            out.print(text);
        }

        @Override
        public void flush() throws IOException {
            if (mayFlush()) {
                out.flush();
            }
        }

        @Override
        public void close() throws IOException {
            listener.beforeLastByte();
            out.close();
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

    private final class CountedWriter extends PrintWriter {

        CountedWriter(PrintWriter out) {
            super(out);
        }

        @Override
        public void write(int character) {
            count(String.valueOf((char) character));
            super.write(character);
        }

        @Override
        public void write(char[] characters, int offset, int size) {
            count(CharBuffer.wrap(characters, offset, size));
            super.write(characters, offset, size);
        }

        @Override
        public void write(String text, int offset, int size) {
            count(CharBuffer.wrap(text, offset, offset + size));
            super.write(text, offset, size);
        }

        @Override
        public void println() {
            write(System.lineSeparator());
        }

        @Override
        public void flush() {
            if (mayFlush()) {
                super.flush();
            }
        }

        @Override
        public void close() {
            listener.beforeLastByte();
            super.close();
        }
    }
}
