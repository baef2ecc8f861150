package dev.ratelimit.spring.internal.web.response;

import jakarta.servlet.ServletOutputStream;
import jakarta.servlet.WriteListener;
import jakarta.servlet.http.HttpServletResponse;
import jakarta.servlet.http.HttpServletResponseWrapper;
import java.io.IOException;
import java.io.PrintWriter;
import java.util.OptionalInt;
import java.util.function.IntConsumer;

/** Reports the status once, just before the first thing happens that could send the response to the client. */
public final class WatchedResponse extends HttpServletResponseWrapper {

    private final IntConsumer listener;
    private volatile boolean reported;
    private volatile int unsentStatus;
    private volatile int sentStatus;

    public WatchedResponse(HttpServletResponse response, IntConsumer listener) {
        super(response);
        this.listener = listener;
    }

    @Override
    public ServletOutputStream getOutputStream() throws IOException {
        return new WatchedStream(super.getOutputStream());
    }

    @Override
    public PrintWriter getWriter() throws IOException {
        return new WatchedWriter(super.getWriter());
    }

    @Override
    public void flushBuffer() throws IOException {
        report();
        try {
            super.flushBuffer();
        } finally {
            noteCommit();
        }
    }

    @Override
    public void sendRedirect(String location) throws IOException {
        report(SC_FOUND);
        super.sendRedirect(location);
    }

    /** Returns the status that went out with the start of the body. A server may report another after an error. */
    public OptionalInt sentStatus() {
        return sentStatus == 0 ? OptionalInt.empty() : OptionalInt.of(sentStatus);
    }

    private void noteCommit() {
        if (sentStatus == 0 && isCommitted()) {
            sentStatus = unsentStatus;
        }
    }

    private void report() {
        if (sentStatus == 0) {
            unsentStatus = getStatus();
        }
        if (!reported) {
            report(getStatus());
        }
    }

    private void report(int status) {
        if (!reported) {
            reported = true;
            listener.accept(status);
        }
    }

    private final class WatchedStream extends ServletOutputStream {

        private final ServletOutputStream out;

        WatchedStream(ServletOutputStream out) {
            this.out = out;
        }

        @Override
        public void write(int octet) throws IOException {
            report();
            try {
                out.write(octet);
            } finally {
                noteCommit();
            }
        }

        @Override
        public void write(byte[] bytes, int offset, int length) throws IOException {
            report();
            try {
                out.write(bytes, offset, length);
            } finally {
                noteCommit();
            }
        }

        /** Some servers encode this in the response's character set, which the inherited method does not. */
        @Override
        public void print(String text) throws IOException {
            report();
            try {
                out.print(text);
            } finally {
                noteCommit();
            }
        }

        @Override
        public void flush() throws IOException {
            report();
            try {
                out.flush();
            } finally {
                noteCommit();
            }
        }

        @Override
        public void close() throws IOException {
            report();
            try {
                out.close();
            } finally {
                noteCommit();
            }
        }

        @Override
        public boolean isReady() {
            return out.isReady();
        }

        @Override
        public void setWriteListener(WriteListener writeListener) {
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
            report();
            try {
                super.write(character);
            } finally {
                noteCommit();
            }
        }

        @Override
        public void write(char[] characters, int offset, int length) {
            report();
            try {
                super.write(characters, offset, length);
            } finally {
                noteCommit();
            }
        }

        @Override
        public void write(String text, int offset, int length) {
            report();
            try {
                super.write(text, offset, length);
            } finally {
                noteCommit();
            }
        }

        @Override
        public void println() {
            write(System.lineSeparator());
        }

        @Override
        public void flush() {
            report();
            try {
                super.flush();
            } finally {
                noteCommit();
            }
        }

        @Override
        public void close() {
            report();
            try {
                super.close();
            } finally {
                noteCommit();
            }
        }
    }
}
